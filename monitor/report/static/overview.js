// The incidents that need a look, and then every stream.

function overview(route, data) {
  const { status, tree, notices = [] } = data;
  if (!status.streams) return waiting(data);
  const columns = {
    state: status.now ? "State" : "At the end",
    stream: "Stream",
    moved: "What moved",
    trend: status.now ? "Recent readings" : "Readings",
    latest: status.now ? "Latest" : "Last",
    evidence: "Evidence",
  };
  const list = data.total
    ? h(
        "div.card",
        { "data-key": "list" },
        table(
          "rows streams",
          columns,
          data.streams.map((s) => streamRow(s, status.now)),
        ),
      )
    : blank("No stream matches", "Try fewer words, or another state or topic.");
  return [
    pageHead(...(status.now ? verdict(data) : replayVerdict(data)), importButton()),
    leadingIncidents(data),
    notices.map(identityNotice),
    hints(data),
    h(
      "div.browser",
      { "data-key": "browser", class: tree && "with-tree" },
      filterBar(route, data.counts, Boolean(tree)),
      tree && topicTree(route, tree, status.streams),
      h("div.results", { "data-key": "results" }, list, pager(route, data.total)),
    ),
  ];
}

const someOf = (number, streams) =>
  streams === 1 ? "The stream" : `${count(number)} of ${count(streams)} streams`;

function verdict({ incidents, loud_incidents: open, status: { streams, troubled, settled } }) {
  const moved = `${someOf(settled, streams)} ${settled === 1 ? "has" : "have"} settled at a new level`;
  const watching = `Watching ${counted(streams, "stream")}.`;
  if (troubled) {
    const ailing = `${someOf(troubled, streams)} ${troubled === 1 ? "needs" : "need"} attention.`;
    return [counted(Math.max(open, 1), "open incident"), settled ? `${ailing} ${moved}.` : ailing];
  }
  if (settled) return [moved, "It stays marked until it recovers, or you say that this was expected."];
  return incidents.length
    ? ["All quiet", `${watching} What has moved is muted, or has improved.`]
    : ["No drift", `${watching} No alarm is firing.`];
}

function replayVerdict({
  incident_count: incidents,
  status: { streams, firing, moved, episodes, readings },
}) {
  const found = `${counted(episodes, "alarm")} in ${counted(readings, "reading")}`;
  if (!moved) return ["No drift found", `${found}.`];
  const end = firing ? `; ${count(firing)} still firing at the end` : "";
  return [counted(incidents, "incident"), `${someOf(moved, streams)} moved: ${found}${end}.`];
}

function hints({ suggested, notices = [], notice_count: noticeCount }) {
  const hint = (view, words, lead) => h("p", words, ". ", h("a.more", { href: link({ view }) }, lead));
  const lines = [
    noticeCount > notices.length &&
      hint("input", `${counted(noticeCount - notices.length, "more topic")} may need a rule`, "See which"),
    suggested.length > 0 &&
      hint("groups", movingTogether(suggested[0].field, suggested[0].streams), "Compare them as peers"),
  ].filter(Boolean);
  return lines.length > 0 && h("div.hints.quiet", { "data-key": "hints" }, lines);
}

function streamRow(stream, now) {
  const alarm = stream.alarm ?? stream.settled ?? stream.past_alarm;
  const story = alarm && [
    change(alarm, stream),
    h(
      "span.line.quiet",
      alarm === stream.past_alarm && alarm.end ? "from " : "since ",
      spellWhen(alarm.onset_time, alarm.onset_index, now),
      alarm.end && `, ${outcomeOf(alarm.end)[0].toLowerCase()}`,
      !now && stream.episodes > 1 && `; ${count(stream.episodes)} alarms`,
      provisionalTag(alarm),
    ),
    forecastLine(stream),
  ];
  return h(
    "tr",
    { "data-key": stream.name, class: stream.alarm && "firing" },
    h("td.state", stateBadges(stream)),
    h("td.stream", h("a.cover", { href: link({ stream: stream.name }) }, bothNames(stream))),
    h("td.moved", story || (stream.episodes > 0 && h("span.quiet", counted(stream.episodes, "past alarm")))),
    h("td.trend", sparkline(stream)),
    h(
      "td.latest",
      measured(stream.last_value, stream),
      h("span.line.quiet", now ? lastHeardOf(stream, now) : counted(stream.n, "reading")),
    ),
    h("td.evidence", evidenceMeter(stream)),
  );
}
