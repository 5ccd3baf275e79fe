// One stream's records: its lists, holders and seasons, the readings that were struck, and T and Z.

/** A stream with holders has no list of the worst. */
function recordLists(stream, detail, now) {
  const highFirst = stream.holders ? stream.best_side === "top" : stream.better !== "lower";
  const [first, second] = highFirst ? ["top", "bottom"] : ["bottom", "top"];
  const list = (side) => {
    const titles = stream.race_time ? ["Slowest", "Fastest"] : ["Highest", "Lowest"];
    const title = [h("i.key", { class: side }), titles[side === "top" ? 0 : 1]];
    const places = detail[side].map((place, _, all) => ({
      ...place,
      place: 1 + all.findIndex((it) => it.value === place.value),
    }));
    return placesCard(side, title, stream.holders > 0 && "results", places, stream, now);
  };
  if (!stream.holders) return [list(first), list(second)];
  const board = h(
    "a.more",
    { href: link({ view: "boards", board: stream.name }) },
    counted(stream.holders, "holder"),
  );
  return [placesCard("holders", "Each holder's best", board, detail.standings, stream, now), list(first)];
}

function placesCard(key, title, aside, places, stream, now) {
  return card(
    key,
    title,
    aside,
    placesTable(places.slice(0, visit.places), stream, now, { strikes: true }),
    places.length > visit.places &&
      h("div.card-foot", button(".button", "places", {}, `Show ${count(places.length)} places`)),
  );
}

function seasonRecords(stream, { seasons }, now) {
  const sides = stream.holders ? [stream.best_side] : ["top", "bottom"];
  const titles = stream.holders ? { top: "Best", bottom: "Best" } : { top: "Highest", bottom: "Lowest" };
  const cell = ({ value, label, time, index }) =>
    h(
      "td",
      h("strong", measured(value, stream)),
      " ",
      h("bdi.label", label),
      h("span.line.quiet", spellWhen(time, index, now)),
    );
  const rows = seasons.toReversed().map((it) =>
    h(
      "tr",
      h("td", it.season),
      sides.map((side) => cell(it[side])),
    ),
  );
  const columns = { season: "Season", ...Object.fromEntries(sides.map((side) => [side, titles[side]])) };
  return (
    seasons.length > 0 && card("seasons", "Seasons", count(seasons.length), table("compact", columns, rows))
  );
}

function statistics(stream, detail) {
  const { p_value: p } = detail;
  return card(
    "statistics",
    "Record statistic",
    `k = ${count(detail.k)}`,
    h(
      "dl.facts.small",
      fact("Readings", count(stream.n)),
      fact("Top records", count(detail.upper_records)),
      fact("Bottom records", count(detail.lower_records)),
      fact("T", signed(minus(count(detail.t)))),
      fact("Z", detail.z === null ? "–" : signed(fixed(detail.z, 2))),
      fact("p-value", p === null ? "–" : p < 0.0001 ? "< 0.0001" : p.toPrecision(2)),
      fact("Skipped", count(detail.skipped)),
      fact("Late", count(detail.late)),
    ),
    h(
      "p.footnote.quiet",
      "T is top records minus bottom records. Its p-value holds for one look at independent readings, ",
      "which few sensors give; to judge a drift, go by the alarms.",
    ),
  );
}
