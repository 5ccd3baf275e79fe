// Alarm history: of all streams as a log, and of one stream as episodes.

const EPISODES_AT_FIRST = 8;

function alarmHistory(route, data) {
  const { now } = data.status;
  const streams = new Map(data.streams.map((stream) => [stream.name, stream]));
  const columns = { state: "Event", stream: "Stream", moved: "What moved", began: "Onset", when: "When" };
  const rows = data.alarms.map((alarm) => alarmRow(alarm, streams.get(alarm.stream), now));
  return [
    pageHead("Alarm history", "Each alarm as it fired and as it resolved, the latest first."),
    data.total
      ? h("div.card", { "data-key": "log" }, table("rows log", columns, rows))
      : blank(
          now ? "No alarms yet" : "No alarms",
          now ? "They appear here as they fire." : "Nothing fired in this replay.",
        ),
    pager(route, data.total),
  ];
}

/** `known` is missing for a stream that has been reset. */
function alarmRow(alarm, known, now) {
  const stream = known ?? { name: alarm.stream };
  const fired = alarm.status === "firing";
  const open = stream.alarm?.id === alarm.id;
  const href = link({ stream: stream.name, alarm: alarm.episode });
  return h(
    "tr",
    { "data-key": alarm.id },
    h("td.state", fired ? alarmBadge(alarm, stream, open) : outcomeBadge(alarm)),
    h("td.stream", known ? h("a.cover", { href }, streamName(stream)) : streamName(stream)),
    h(
      "td.moved",
      fired
        ? [change(alarm, stream), provisionalTag(alarm)]
        : alarm.outcome === "settled"
          ? change(alarm, stream)
          : h("span.quiet", outcomeOf(alarm)[1]),
    ),
    h("td.began", { "data-label": "Onset" }, fired && spellWhen(alarm.onset_time, alarm.onset_index, now)),
    h(
      "td.when",
      { "data-label": fired ? "Fired" : "Resolved" },
      spellWhen(alarm.time, alarm.index, now),
      open && h("span.line.quiet", now ? "still firing" : "firing at the end"),
    ),
  );
}

/** Each alarm that fired, oldest first, with the alarm that resolved it as `end`. */
function episodesOf(stream, alarms) {
  const ends = new Map(
    alarms.filter((alarm) => alarm.status === "resolved").map((alarm) => [alarm.episode, alarm]),
  );
  const fired = alarms.filter((alarm) => alarm.status === "firing");
  if (stream.alarm && fired.at(-1)?.id !== stream.alarm.id) fired.push(stream.alarm); // It has outlived the history.
  return fired.map((alarm) => withEnd(alarm, ends.get(alarm.id)));
}

/** Only its end tells a spike from a jump. */
const withEnd = (alarm, end) => ({
  ...alarm,
  end,
  pattern: end?.pattern === "spike" ? "spike" : alarm.pattern,
});

function episodeList(stream, episodes, shown, most, now) {
  const columns = { state: "Alarm", moved: "What moved", began: "Onset", when: "Fired", ended: "Ended" };
  const rows = episodes
    .slice(-most)
    .reverse()
    .map((episode) =>
      h(
        "tr",
        { "data-key": episode.id, "aria-current": episodes.length > 1 && episode === shown && "true" },
        h(
          "td.state",
          h(
            "button.cover",
            { "data-action": "episode", "data-id": episode.id, title: "Show on the chart" },
            alarmBadge(episode, stream, !episode.end),
          ),
        ),
        h("td.moved", change(episode, stream), provisionalTag(episode)),
        h("td.began", { "data-label": "Onset" }, spellWhen(episode.onset_time, episode.onset_index, now)),
        h("td.when", { "data-label": "Fired" }, spellWhen(episode.time, episode.index, now)),
        h(
          "td.ended",
          { "data-label": "Ended" },
          episode.end
            ? [
                spellWhen(episode.end.time, episode.end.index, now),
                h("span.line.quiet", { title: outcomeOf(episode.end)[1] }, outcomeOf(episode.end)[0]),
              ]
            : h("span.quiet", now ? "not yet" : "no"),
        ),
      ),
    );
  return card(
    "episodes",
    "Alarms",
    count(episodes.length),
    table("rows episodes", columns, rows),
    episodes.length > most &&
      h("div.card-foot", h("button.button", { "data-action": "more" }, "Show earlier alarms")),
  );
}
