// The small pieces that several views use.

const PAGE_SIZE = 50;

const ICONS = {
  rising: "M3 12l9-8M6 4h6v6",
  falling: "M3 4l9 8M6 12h6V6",
  widening: "M8 2v12M5 5l3-3 3 3M5 11l3 3 3-3",
  narrowing: "M8 1.5V6M5 3.5L8 6l3-2.5M8 14.5V10M5 12.5L8 10l3 2.5",
  "jump-rising": "M2 12h6V4h6",
  "jump-falling": "M2 4h6v8h6",
  "spike-rising": "M1.5 12.5h4L8 3l2.5 9.5h4",
  "spike-falling": "M1.5 3.5h4L8 13l2.5-9.5h4",
  stuck: "M1.5 10l2-5 2 6 1.5-3h7.5",
  settled: "M1.5 12H4l4-7h6.5",
  seen: "M1.5 8s2.4-4.5 6.5-4.5S14.5 8 14.5 8 12.1 12.5 8 12.5 1.5 8 1.5 8zM8 7.5v1",
  muted: "M4 11V7a4 4 0 018 0v4l1 1H3zM7 14h2M2 2l12 12",
  settings: "M2 4.5h12M2 11.5h12M6 2.5v4M10.5 9.5v4",
  edit: "M3 13l.6-3L11 2.6 13.4 5 6 12.4z",
  upload: "M8 10.5V2.5M5 5.5l3-3 3 3M2.5 10.5v3h11v-3",
  download: "M8 2.5v8M5 7.5l3 3 3-3M2.5 10.5v3h11v-3",
  screen: "M2 6V2.5h4M14 6V2.5h-4M2 10v3.5h4M14 10v3.5h-4",
  close: "M4 4l8 8M12 4l-8 8",
  down: "M3 6l5 5 5-5",
  ok: "M3 8.5l3.2 3L13 4.5",
  off: "M4 8h8",
  silent: "M6 4v8M10 4v8",
  warning: "M8 2l6.5 11.5h-13zM8 6.5v3M8 11.6v.1",
  search: "M7 2.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9zM10.4 10.4L14 14",
  back: "M10 3L5 8l5 5",
  forward: "M6 3l5 5-5 5",
  plus: "M8 3.5v9M3.5 8h9",
  minus: "M3.5 8h9",
  theme: "M8 2a6 6 0 100 12A6 6 0 008 2zM8 2v12M8 5h5M8 8h6M8 11h5",
  logo: "M2.5 11.5H6V8h4V4.5h3.5",
};

const icon = (name) =>
  h("svg.icon", { viewBox: "0 0 16 16", "aria-hidden": "true" }, h("path", { d: ICONS[name] }));

/** A button that runs `actions[action]` with `data`. */
function button(selector, action, data, ...words) {
  const attributes = Object.entries({ action, ...data }).map(([key, value]) => [
    key.includes("-") || key === "title" ? key : `data-${key}`,
    value,
  ]);
  return h(`button${selector}`, { type: "button", ...Object.fromEntries(attributes) }, words);
}

/** A list that sets `key` in the address. `options` are [value, words]. */
function chooser(key, name, options, chosen) {
  const items = options.map(([value, words]) =>
    h("option", { value, selected: value === chosen && "" }, words),
  );
  return h("select", { "data-sets": key, "data-key": key, "aria-label": name }, items);
}

/** The whole name, with the field standing out from its topic. */
function fullName({ name, field }) {
  const cut = field ? name.lastIndexOf(`#${field}`) + 1 : 0;
  const levels = name
    .slice(0, cut)
    .split(/(?<=[/#])/)
    .map((level) => [level, h("wbr")]);
  return h("bdi.name", cut > 0 && h("span.topic", levels), name.slice(cut));
}

/** The name that it was given, if any. */
const streamName = (stream) => (stream.title ? h("bdi.name", stream.title) : fullName(stream));
const bothNames = (stream) => [streamName(stream), stream.title && h("span.line.subtitle", fullName(stream))];

const unitOf = (stream) => stream.unit && !stream.race_time && h("bdi.unit", `\u00a0${stream.unit}`);
const measured = (value, stream, decimals) => [spell(value, stream, decimals), unitOf(stream)];

/** The service marks code with backticks. */
const prose = (text) =>
  h(
    "bdi",
    text.split("`").map((words, i) => (i % 2 ? h("code", words) : words)),
  );

function sparkline(stream) {
  const { index, value } = stream.spark;
  const [width, height, margin] = [160, 36, 4];
  const [low, high] = [Math.min(...value) / 2, Math.max(...value) / 2]; // Halved, so that no difference overflows.
  const x = (at) => (width * (at - index[0])) / (index.at(-1) - index[0] || 1);
  const y = (level) =>
    high > low ? margin + (height - 2 * margin) * ((high - level / 2) / (high - low)) : height / 2;
  const points = index.map((at, i) => `${x(at).toFixed(1)} ${y(value[i]).toFixed(1)}`);
  const line = (some) => some.length > 0 && `M${some.join("L")}h0`;
  const alarm = stream.alarm ?? stream.settled;
  const onset = alarm
    ? Math.max(
        index.findLastIndex((at) => at < alarm.onset_index),
        0,
      )
    : null;
  const tone = alarm && (stream.alarm || isIn(stream, "muted") ? toneOf(alarm, stream) : "wary");
  return h(
    "svg.spark",
    { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", "aria-hidden": "true" },
    h("path", {
      class: points.length === 1 && "dot",
      d: line(onset === null ? points : points.slice(0, onset + 1)),
    }),
    onset !== null && h("path.moved", { class: tone, d: line(points.slice(onset)) }),
  );
}

const spellEvidence = (ratio) => `${Math.floor(100 * ratio)}%`;

function evidenceMeter(stream) {
  if (!stream.watched) return h("span.quiet", "–");
  const width = (40 * Math.min(stream.evidence, 1)).toFixed(1);
  return h(
    "span.meter",
    { class: stream.alarm && toneOf(stream.alarm, stream) },
    h("svg", { viewBox: "0 0 40 4", "aria-hidden": "true" }, h("rect", { width, height: 4 })),
    h("span", spellEvidence(stream.evidence)),
  );
}

/** `columns` maps each column's class to its title. */
function table(kind, columns, rows) {
  const titles = Object.entries(columns).map(([name, title]) =>
    h("th", { class: name, scope: "col" }, title),
  );
  return h("table", { class: kind }, h("thead", h("tr", titles)), h("tbody", rows));
}

function pager(route, total) {
  const last = Math.ceil(total / PAGE_SIZE);
  const step = (page, word) =>
    h(
      "button.button",
      { "data-action": "turn", "data-page": page, "aria-disabled": String(page < 1 || page > last) },
      word,
    );
  const first = (route.page - 1) * PAGE_SIZE + 1;
  return (
    last > 1 &&
    h(
      "nav.pager",
      { "aria-label": "Pages", "data-key": "pager" },
      h("span.quiet", `${count(first)}–${count(Math.min(first + PAGE_SIZE - 1, total))} of ${count(total)}`),
      step(route.page - 1, "Previous"),
      step(route.page + 1, "Next"),
    )
  );
}

const pageHead = (title, subtitle, ...tools) =>
  h(
    "div.page-head",
    { "data-key": "head" },
    h("div", h("h1", title), h("p.quiet", subtitle)),
    h("div.tools", tools),
  );

const card = (key, title, aside, ...body) =>
  h("section.card", { "data-key": key }, h("div.card-head", h("h2", title), h("span.quiet", aside)), body);

const fact = (term, ...value) => h("div", h("dt", term), h("dd", value));
const backLink = (href, words) => h("a.back", { href, "data-key": "back" }, icon("back"), words);

const blank = (title, ...words) => h("div.card.blank", h("h2", title), h("p.quiet", words));
