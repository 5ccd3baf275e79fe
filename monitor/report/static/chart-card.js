// What stands around the chart: its tools, the reading under the pointer, the legend and the small print.

function readout(plot, at) {
  const { stream } = plot;
  const holder = plot.holders.get(plot.index[at]);
  const row = (term, value) => h("div.pair", h("span.quiet", term), h("span", value));
  return [
    plot.timed && h("div.quiet", spellWall(wallOf(plot.time[at], stream.time_style), stream.time_style)),
    h("strong", measured(plot.value[at], stream)),
    holder && h("div", h("bdi.label", holder)),
    !stream.total && (plot.record[at] & 1) > 0 && h("div", h("i.key.top"), "Top record"),
    !stream.total && (plot.record[at] & 2) > 0 && h("div", h("i.key.bottom"), "Bottom record"),
    row("Reading", count(plot.index[at])),
    stream.watched && row("Evidence", spellEvidence(plot.evidence[at])),
    plot.z[at] !== null && !stream.total && row("Z", fixed(plot.z[at], 2)),
  ];
}

function chartCard(chart) {
  const { plot } = chart;
  if (!plot.index.length)
    return blank("No readings to draw", "Its history has aged out. The records below remain.");
  const option = (action, value, word, chosen) =>
    h(
      "button",
      { "data-key": value, "data-action": action, "data-value": value, "aria-pressed": String(chosen) },
      word,
    );
  const tool = (action, shape, name) =>
    h("button", { "data-action": action, "aria-label": name, title: name }, icon(shape));
  const group = (name, ...buttons) =>
    h("div.group", { role: "group", "aria-label": name, "data-key": name }, buttons);
  const alarmShown = chart.preset === "alarm" && Boolean(chart.shown);
  return h(
    "section.card.chart",
    { "data-key": "chart", "aria-label": "Chart" },
    h(
      "div.toolbar",
      group(
        "Range",
        chart.shown && option("range", "alarm", "Alarm", alarmShown),
        option("range", "all", "All", !alarmShown && !chart.zoom),
      ),
      group(
        "Zoom",
        tool("earlier", "back", "Earlier"),
        tool("zoomOut", "minus", "Zoom out"),
        tool("zoomIn", "plus", "Zoom in"),
        tool("later", "forward", "Later"),
      ),
      plot.timed &&
        group(
          "Axis",
          option("axis", "time", "Time", plot.byTime),
          option("axis", "index", "Count", !plot.byTime),
        ),
    ),
    h("div.frame", {
      id: "frame",
      "data-key": "frame",
      "data-foreign": "",
      role: "img",
      "aria-label": "Readings, evidence of drift and Z-score",
    }),
    chart.picked && pickedReading(chart.picked, plot.stream),
    legend(chart),
    h("p.footnote.quiet", caveats(plot).join(" ")),
  );
}

function pickedReading(reading, stream) {
  return h(
    "div.picked",
    { "data-key": "picked" },
    h(
      "span",
      h("strong", measured(reading.value, stream)),
      h("span.quiet", ` ${[reading.when, `reading ${count(reading.index)}`].filter(Boolean).join(", ")}`),
    ),
    control(".button", "strike", strikeData(stream, reading), icon("edit"), "Strike or correct"),
    button(".plain", "unpick", { "aria-label": "Let go of this reading" }, icon("close")),
  );
}

function legend({ plot, episodes, shown }) {
  const item = (key, words, tone) => h("li", h("i.key", { class: `${key} ${tone ?? ""}` }), words);
  const sample = shown ?? episodes.at(-1);
  const tone = sample && toneOf(sample, plot.stream);
  const { k } = plot.detail;
  return h(
    "ul.legend",
    !plot.stream.total && [
      item("top", "Top record"),
      item("bottom", "Bottom record"),
      item("envelope", `Entry to the top and bottom ${count(k)}`),
    ],
    episodes.length > 0 && [item("onset", "Onset to alarm", tone), item("span", "Firing", tone)],
    shown && isLevel(shown) && item("levels", "Level before and after", tone),
  );
}

function caveats({ index, stream, detail, timed, byTime }) {
  const held = index.at(-1) - index[0] + 1;
  const unmarked = stream.total ? 0 : detail.records_unmarked;
  const kept = unmarked ? " and the alarms" : ", the records and the alarms";
  return [
    index[0] > 1 && `The history holds the latest ${count(held)} of ${count(stream.n)} readings.`,
    index.length < held && `Thinned to ${count(index.length)} points that keep the highs, the lows${kept}.`,
    unmarked > 0 &&
      `Records come too thick to mark them all: ${count(unmarked)} are left out in favour of more extreme neighbours.`,
    !byTime &&
      (timed ? "The axis counts readings." : "The axis counts readings, for lack of distinct times."),
    source.live && "Click a reading to strike or correct it.",
  ].filter(Boolean);
}
