// The words, shapes and colours of alarms and states. A state always has a word and a shape as well as its colour.

const PATTERN_WORDS = {
  jump: { rising: "Jumped", falling: "Dropped" },
  spike: { rising: "Spiked up", falling: "Spiked down" },
};
const KIND_WORDS = { rising: "Rising", falling: "Falling", widening: "Noisier", narrowing: "Steadier" };
const OUTCOMES = {
  recovered: ["Recovered", "Back where it was"],
  settled: ["Settled", "Steady at a new level"],
  superseded: ["Superseded", "Gave way to a new alarm"],
  cleared: ["Cleared", "Ended by an answer or a change of its data or settings"],
};
const ROLES = {
  measurement: "Measurement",
  total: "Total",
  diagnostic: "Diagnostic",
  setting: "Setting",
  direction: "Direction",
};

const isLevel = (alarm) => alarm.kind === "rising" || alarm.kind === "falling";
const isIn = (stream, state) => Boolean(stream.states?.includes(state));
const isImproving = (alarm, stream) =>
  Boolean(stream.better) && isLevel(alarm) && (alarm.kind === "rising") === (stream.better === "higher");

function wordFor(alarm, stream) {
  if (alarm.pattern === "stuck") return "Stuck";
  if (stream.better && isLevel(alarm) && alarm.pattern !== "spike")
    return isImproving(alarm, stream) ? "Improving" : "Worsening";
  return PATTERN_WORDS[alarm.pattern]?.[alarm.kind] ?? KIND_WORDS[alarm.kind];
}

function shapeOf({ pattern, kind }) {
  return [`${pattern}-${kind}`, pattern, kind].find((name) => name in ICONS);
}

/** Nothing of a muted stream is red. */
function toneOf(alarm, stream) {
  if (isIn(stream, "muted")) return "hushed";
  return isImproving(alarm, stream) ? "good" : "bad";
}

/** The word and the explanation. An alarm from before there were outcomes has none. */
const outcomeOf = (end) => OUTCOMES[end.outcome] ?? ["Resolved", "No longer firing"];

const badge = (tone, shape, word) => h("span.badge", { class: tone }, icon(shape), word);

function alarmBadge(alarm, stream, firing) {
  const loud = firing && !stream.acknowledged && !isIn(stream, "muted");
  return badge(`${toneOf(alarm, stream)} ${loud ? "solid" : ""}`, shapeOf(alarm), wordFor(alarm, stream));
}

function outcomeBadge(end) {
  return end.outcome === "settled"
    ? badge("wary", "settled", "Settled")
    : badge("plain", "ok", outcomeOf(end)[0]);
}

function calmBadge(stream) {
  if (stream.watched) return badge("plain", "ok", "OK");
  return badge("plain", "off", isUnasked(stream) ? ROLES[stream.role] : "Alarms off");
}

/** Its role, and not a rule, keeps it from firing. */
const isUnasked = (stream) => !["measurement", "direction"].includes(stream.role);

/** One for each state that it is in. */
function stateBadges(stream) {
  const wary = isIn(stream, "muted") ? "hushed" : "wary";
  const marks = [
    stream.alarm && alarmBadge(stream.alarm, stream, true),
    isIn(stream, "silent") && badge(wary, "silent", "Silent"),
    stream.settled && !stream.alarm && badge(wary, "settled", "Settled"),
  ].filter(Boolean);
  return h(
    "span.badges",
    marks.length ? marks : calmBadge(stream),
    stream.acknowledged && badge("plain", "seen", "Seen"),
    isIn(stream, "muted") && badge("plain", "muted", "Muted"),
  );
}

const provisionalTag = (alarm) =>
  alarm.provisional && h("span.tag", { title: "It fired before the stream had much history" }, "provisional");

/** The alarm with its move so far, if it is the one that is open, and else as it ended or fired. */
function moveOf(alarm, stream) {
  if (stream.alarm?.id === alarm.id) return stream.alarm;
  const outgrown = alarm.end?.outcome === "settled" && alarm.pattern !== "spike";
  return outgrown ? { ...alarm, after: alarm.end.after } : alarm;
}

/** "21.0 → 21.4 °C  +0.4", or words where levels would not tell. */
function change(alarm, stream) {
  const move = moveOf(alarm, stream);
  if (move.pattern === "stuck") {
    const open = move === stream.alarm;
    return h(
      "span.change",
      open ? ["at ", h("span.levels", measured(stream.last_value, stream))] : "Stopped changing",
    );
  }
  if (move.before === null || move.after === null)
    return h("span.change", `The ${isLevel(move) ? "level" : "spread"} moved`);
  const { before, after, step } = spellChange(move.before, move.after, stream);
  return h(
    "span.change",
    h(
      "span.levels",
      !isLevel(move) && h("span.quiet", "spread "),
      before,
      h("span.quiet", " → "),
      after,
      unitOf(stream),
    ),
    " ",
    h("span.step", { class: toneOf(move, stream) }, step),
  );
}

/** How long until a drift most likely reaches its limit. */
const spellForecast = ({ seconds, readings }) =>
  seconds === null ? counted(Math.round(readings), "reading") : spellSpan(seconds);

const forecastLine = (stream) =>
  stream.forecast &&
  h(
    "span.line.ahead",
    "reaches ",
    measured(stream.forecast.limit, stream),
    ` in about ${spellForecast(stream.forecast)}`,
  );
