// One stream in a few facts: what moved, since when, by how much and what comes next; and how it is read.

const ROLE_NOTES = {
  measurement: "It may rise and fall",
  direction: "It wraps at 360",
  total: "A running total always rises, so it raises no alarms",
  diagnostic: "It is kept, but fires only if its role is set to measurement",
  setting: "It is kept, but fires only if its role is set to measurement",
};

const bigFact = (term, value, ...note) => fact(term, h("strong", value), h("span.line.quiet", note));

function leadingFacts(stream, episodes, shown, now) {
  const marked = shown && stream.settled?.episode === shown.id && !isIn(stream, "muted");
  const tone = marked ? "wary open" : shown && `${toneOf(shown, stream)} ${shown.end ? "" : "open"}`;
  return h(
    "dl.card.facts.answer",
    { "data-key": "answer", class: tone },
    shown ? alarmFacts(shown, stream, episodes, now) : calmFacts(stream, episodes.at(-1), now),
    latestFact(stream, now),
  );
}

function alarmFacts(episode, stream, episodes, now) {
  const { end, onset_time: onsetTime, onset_index: onsetIndex } = episode;
  const lasted = spellBetween(
    onsetTime,
    onsetIndex,
    end ? end.time : stream.last_time,
    end ? end.index : stream.n,
  );
  const ordinal =
    episodes.length > 1 && (end || !now)
      ? `Alarm ${count(episodes.indexOf(episode) + 1)} of ${count(episodes.length)}`
      : "What moved";
  const move = moveOf(episode, stream);
  const word = wordFor(move, stream);
  return [
    bigFact(
      ordinal,
      h("span.kind", icon(shapeOf(move)), end && !/ed\b/.test(word) ? `Was ${word.toLowerCase()}` : word),
      `Fired ${episode.time ? "" : "at "}${spellWhen(episode.time, episode.index, now)}`,
      provisionalTag(episode),
    ),
    bigFact(
      end ? "From" : "Since",
      spellWhen(onsetTime, onsetIndex, now),
      end ? `${outcomeOf(end)[0]} after ${lasted}` : `For ${lasted}`,
    ),
    moveFact(move, end, stream),
  ];
}

function moveFact(move, end, stream) {
  if (move.pattern === "stuck")
    return end
      ? bigFact("Readings", "Stood still")
      : bigFact("Stuck at", measured(stream.last_value, stream));
  const measure = isLevel(move) ? "Level" : "Spread";
  if (move.before === null || move.after === null) return bigFact(measure, "Moved", "By an amount not known");
  const { before, after, step, percent } = spellChange(move.before, move.after, stream);
  const extent = !end ? "so far" : end.outcome === "settled" ? "as it settled" : "when it fired";
  return bigFact(
    move.pattern === "spike" ? "Level and spike" : `${measure}, ${extent}`,
    [before, h("span.quiet", " → "), after, unitOf(stream)],
    h("span.step", step),
    percent && ` (${percent})`,
  );
}

function calmFacts(stream, last, now) {
  if (!stream.watched) {
    if (!isUnasked(stream)) return bigFact("State", "Alarms off", "A rule has switched its alarms off");
    return bigFact("Role", stream.total ? "Running total" : ROLES[stream.role], ROLE_NOTES[stream.role]);
  }
  const past = last?.end
    ? `Last alarm ${outcomeOf(last.end)[0].toLowerCase()}: ${spellWhen(last.end.time, last.end.index, now)}`
    : stream.episodes
      ? counted(stream.episodes, "past alarm")
      : `No alarm in ${counted(stream.n, "reading")}`;
  const [shape, word] = isIn(stream, "silent")
    ? ["silent", "Silent"]
    : stream.settled
      ? ["settled", "Settled"]
      : ["ok", now ? "No drift" : "No drift found"];
  return [
    bigFact("State", h("span.kind", icon(shape), word), past),
    bigFact("Evidence of drift", spellEvidence(stream.evidence), "An alarm fires at 100%"),
  ];
}

/** A stream that was only imported has never been heard. */
const lastHeardOf = (stream, now) =>
  now && stream.last_seen ? spellAge(now - stream.last_seen) : spellWhen(stream.last_time, stream.n, now);

function latestFact(stream, now) {
  return bigFact(
    now ? "Latest reading" : "Last reading",
    measured(stream.last_value, stream),
    capital(lastHeardOf(stream, now)),
  );
}

/** What else a person should know before they act. */
function remarks(stream, now) {
  const hushed = isIn(stream, "muted") && "hushed";
  const remark = (tone, shape, ...words) => h("li", { class: hushed || tone }, icon(shape), h("span", words));
  const items = [
    stream.forecast && remark("bad", "warning", forecastWords(stream, now)),
    isIn(stream, "silent") &&
      remark(
        "wary",
        "silent",
        h("strong", "Silent. "),
        `Its device was last heard ${lastHeardOf(stream, now)}.`,
      ),
    stream.settled &&
      remark(
        "wary",
        "settled",
        h("strong", "Settled at a new level: "),
        change(stream.settled, stream),
        now && ". It stays marked until it recovers, or you say that this was expected.",
      ),
    hushed &&
      remark(
        hushed,
        "muted",
        h("strong", `Muted until ${spellClock(stream.muted_until, now)}. `),
        "It notifies no one. Readings and alarms go on.",
      ),
  ].filter(Boolean);
  return items.length > 0 && h("ul.card.remarks", { "data-key": "remarks" }, items);
}

function forecastWords(stream, now) {
  const { limit, slope, per, earliest, latest, readings_low: low, readings_high: high } = stream.forecast;
  const toTheMinute = ({ wall, style }, round) => spellWall(60 * round(wall / 60), style, now);
  const [from, to] =
    earliest && latest
      ? [toTheMinute(moment(earliest), Math.floor), toTheMinute(moment(latest), Math.ceil)]
      : [count(Math.floor(low)), counted(Math.ceil(high), "reading")];
  return [
    h(
      "strong",
      "Reaches its limit of ",
      measured(limit, stream),
      ` in about ${spellForecast(stream.forecast)}`,
    ),
    `: with a chance of 80%, between ${from} and ${to}. It moves by ${signed(spell(slope, {}, decimalsFor(slope, 2)))}`,
    unitOf(stream),
    per === "hour" ? " an hour." : " a reading.",
  ];
}

function howItIsRead(stream, { period, gaps }) {
  const cycle = { [DAY]: "Daily", [7 * DAY]: "Weekly" }[period] ?? (period ? spellSpan(period) : "None");
  const noted = (term, value, ...note) => fact(term, value, h("span.line.quiet", note));
  const taken = gaps.map((gap) =>
    h("span.line", `${spell(gap.value, {})} (${gap.count === 1 ? "once" : counted(gap.count, "time")})`),
  );
  return card(
    "read",
    "How it is read",
    null,
    h(
      "dl.facts.small.even",
      noted(
        "Role",
        ROLES[stream.role],
        stream.watched && isUnasked(stream) ? "A rule asks for its alarms" : ROLE_NOTES[stream.role],
      ),
      noted("Unit", stream.unit ? h("bdi", stream.unit) : "Not known"),
      noted("Cycle", cycle, period && "Alarms allow for it"),
      noted(
        "Taken for a gap",
        gaps.length ? taken : "Nothing",
        gaps.length > 0 && prose("The setting `missing` overrides this"),
      ),
    ),
  );
}
