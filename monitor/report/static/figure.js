// The plotly figure: readings, evidence and Z, one above the other. No user's text goes into it.

const MARGIN = { t: 6, r: 14, b: 44 };
const TITLE_HEIGHT = 30;
const MOST_MARKERS = 400; // on each side; more would only cover each other
const MOST_ONSET_LINES = 40;

class Figure {
  /** `shown` is the episode to annotate, and `picked` the reading to ring. */
  constructor(plot, range, episodes, shown, picked, width) {
    Object.assign(this, { plot, range, width, colors: palette(), data: [], shapes: [], annotations: [] });
    this.visible = plot.within(range);
    const spans = episodes
      .filter((episode) => (episode.end?.index ?? Infinity) >= plot.index[0])
      .map((episode) => ({ episode, ...plot.spanOf(episode), tone: toneOf(episode, plot.stream) }))
      .filter((span) => span.end >= range[0] && span.onset <= range[1]);
    const focus = spans.find((span) => span.episode === shown);
    this.panels = this.planPanels(focus);
    this.left =
      14 + 7 * Math.max(4, ...this.panels.flatMap((panel) => panel.ticks.map(([, text]) => text.length)));
    this.height = this.panels.reduce((sum, panel) => sum + TITLE_HEIGHT + panel.height, MARGIN.t + MARGIN.b);
    this.panels.forEach((panel) => this.shade(panel, spans));
    this.panels.forEach((panel) => panel.draw(panel));
    if (focus) this.annotate(focus);
    if (picked) this.ring(picked);
  }

  pixelsOf(at) {
    const [[left, right], { range, height }] = [this.padding(), this.panels[0]];
    const across = (this.plot.x[at] - left) / (right - left);
    const down = (range[1] / 2 - this.plot.value[at] / 2) / (range[1] / 2 - range[0] / 2);
    return [
      this.left + across * (this.width - this.left - MARGIN.r),
      MARGIN.t + TITLE_HEIGHT + down * height,
    ];
  }

  /** The nearest within `reach` pixels, so that a spike can be hit in a dense chart; else the one in that column. */
  readingAt([x, y], reach) {
    const least = (distance) =>
      this.visible.reduce((best, at) => (distance(at) < distance(best) ? at : best));
    const apart = (at) => Math.hypot(...this.pixelsOf(at).map((pixel, axis) => pixel - [x, y][axis]));
    const nearest = least(apart);
    return apart(nearest) <= reach ? nearest : least((at) => Math.abs(this.pixelsOf(at)[0] - x));
  }

  ring({ index, value }) {
    const marker = { symbol: "circle-open", size: 15, color: this.colors.focus, line: { width: 2 } };
    this.line(this.panels[0], [value], {}, { x: [this.plot.xAt(index)], mode: "markers", marker });
  }

  planPanels(focus) {
    const { stream } = this.plot;
    const narrow = this.width < 600;
    const levels = focus && isLevel(focus.episode) ? [focus.episode.before, focus.episode.after] : [];
    const values = padded([...this.column("value"), ...levels], 0.1);
    const z = padded([...this.column("z"), -2, 2], 0.1);
    const panels = [
      {
        title: "Readings",
        height: narrow ? 200 : 260,
        range: values,
        ticks: valueTicks(values, 7, stream),
        draw: (p) => this.readings(p),
      },
      stream.watched && {
        title: "Evidence of drift",
        height: 64,
        range: [-0.04, 1.12],
        ticks: [
          [0, "0%"],
          [1, "100%"],
        ],
        draw: (p) => this.evidence(p),
      },
      !stream.total && {
        title: "Z-score of the records",
        height: 64,
        range: z,
        ticks: valueTicks(z, 4),
        draw: (p) => this.score(p),
      },
    ];
    return panels.filter(Boolean).map((panel, i) => ({ ...panel, axis: i ? `y${i + 1}` : "y" }));
  }

  column(name, positions = this.visible) {
    return positions.map((i) => this.plot[name][i]);
  }

  line(panel, y, line, more = {}) {
    this.data.push({
      type: "scatter",
      mode: "lines",
      yaxis: panel.axis,
      x: this.column("x"),
      y: drawable(panel, y),
      line,
      ...more,
    });
  }

  readings(panel) {
    const { colors, plot } = this;
    const sparse = this.visible.length < this.width / 8;
    const dots = sparse
      ? { mode: "lines+markers", marker: { size: this.visible.length < 20 ? 6 : 4, color: colors.line } }
      : {};
    const crowding = this.visible.length / this.width;
    const color = crowding > 6 ? faded(colors.line, 0.65) : colors.line; // A solid band would drown the rest.
    this.line(panel, this.column("value"), { color, width: crowding > 1 ? 1 : 1.4 }, dots);
    if (plot.stream.total) return;
    for (const [side, bit, symbol] of [
      ["top", 1, "triangle-up"],
      ["bottom", 2, "triangle-down"],
    ]) {
      this.line(panel, this.column(`kth_${side}`), {
        color: faded(colors[side], 0.8),
        width: 1.2,
        shape: "hv",
      });
      const records = this.spaced(
        this.visible.filter((i) => plot.record[i] & bit),
        side === "top" ? 1 : -1,
      );
      const size = records.length > this.width / 8 ? 7 : 9;
      const marker = { symbol, size, color: colors[side], line: { color: colors.surface, width: 0.5 } };
      this.line(
        panel,
        this.column("value", records),
        {},
        { x: this.column("x", records), mode: "markers", marker },
      );
    }
  }

  /** Of records that crowd one spot, the most extreme. Zooming in brings out the others. */
  spaced(records, sign) {
    if (records.length <= MOST_MARKERS) return records;
    const { x, value } = this.plot;
    const best = new Map();
    for (const i of records) {
      const spot = Math.floor((MOST_MARKERS * (x[i] - this.range[0])) / (this.range[1] - this.range[0]));
      if (!best.has(spot) || sign * value[i] > sign * value[best.get(spot)]) best.set(spot, i);
    }
    return [...best.values()];
  }

  evidence(panel) {
    const { colors } = this;
    this.line(
      panel,
      [1, 1],
      { color: colors[isIn(this.plot.stream, "muted") ? "hushed" : "bad"], width: 1, dash: "4px,3px" },
      { x: this.padding() },
    );
    this.line(panel, this.column("evidence"), { color: colors.line, width: 1.4 });
  }

  score(panel) {
    this.line(panel, this.column("z"), { color: this.colors.line, width: 1.4 });
  }

  /** As filled lines, which stay fast in their thousands where plotly's shapes do not. */
  shade(panel, spans) {
    const [low, high] = panel.range;
    for (const tone of ["bad", "good", "hushed"]) {
      const [color, some] = [this.colors[tone], spans.filter((span) => span.tone === tone)];
      if (!some.length) continue;
      for (const [from, opacity] of [
        ["onset", 0.05],
        ["fired", 0.05],
      ]) {
        const x = some.flatMap((span) => [span[from], span[from], span.end, span.end, null]);
        const y = some.flatMap(() => [low, high, high, low, null]);
        this.line(
          panel,
          y,
          { width: 0 },
          { x, fill: "toself", fillcolor: faded(this.colors[`${tone}-wash`], opacity) },
        );
      }
      if (spans.length > MOST_ONSET_LINES) continue;
      const x = some.flatMap((span) => [span.onset, span.onset, null]);
      this.line(
        panel,
        some.flatMap(() => [low, high, null]),
        { color: faded(color, 0.7), width: 1, dash: "2px,3px" },
        { x },
      );
    }
  }

  /** Name the onset and the alarm, and draw the levels that the alarm compared. */
  annotate({ episode, onset, fired, tone }) {
    const [[panel], color] = [this.panels, this.colors[tone]];
    const [low, high] = this.range;
    const pixels = (x) => ((this.width - this.left - MARGIN.r) * (x - low)) / (high - low);
    const label = (x, text, xanchor) =>
      x >= low &&
      x <= high &&
      this.annotations.push({
        x,
        y: 1,
        yref: "y domain",
        text,
        xanchor,
        yanchor: "bottom",
        showarrow: false,
        font: { color, size: 11, weight: 600 },
      });
    const apart = pixels(fired) - pixels(onset) > 44;
    if (!apart && pixels(high) - pixels(fired) < 30) label(onset, "Onset, alarm", "right");
    else {
      if (pixels(onset) > 60) label(onset, "Onset", apart ? "center" : "right");
      if (pixels(fired) > 60) label(fired, "Alarm", apart ? "center" : "left");
    }
    this.line(panel, panel.range, { color, width: 1 }, { x: [fired, fired] });
    if (!isLevel(episode) || episode.before === null || episode.after === null) return;
    const lead = Math.max(episode.index - episode.onset_index, 64);
    const x = [Math.min(this.plot.xAt(episode.onset_index - lead), onset), onset, onset, fired];
    const y = [episode.before, episode.before, episode.after, episode.after];
    this.line(panel, y, { color, width: 2.2 }, { x });
  }

  /** The range, with room for a marker at either end. */
  padding() {
    return padded(this.range, 0.008);
  }
}
