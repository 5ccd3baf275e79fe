// One leaderboard, with the progression of its record or one holder's results.

const STEPS_LISTED = 12;

function boardView(
  route,
  { stream, standings, total, holders = total, seasons, progression, history, status: { now } },
) {
  const back = backLink(link({ view: "boards", season: route.season, screen: route.screen }), "All boards");
  if (!stream) return [back, blank("No such board", h("bdi.name", route.board), " has no labelled results.")];
  const absent =
    route.holder &&
    !history &&
    blank("No results here", h("bdi.label", route.holder), " is not among the holders that are kept.");
  return [
    back,
    pageHead(
      boardTitle(stream),
      `${route.season ? `Season ${route.season}` : "All time"}: ${counted(holders, "holder")}${holders > total ? `. The first ${count(total)} are here, and all in the CSV.` : ""}`,
      boardTools(route, seasons),
    ),
    h(
      "div.boards",
      { "data-key": "board", class: route.holder && "holder-first" },
      h(
        "div.results",
        card(
          "standings",
          "Each holder's best",
          null,
          placesTable(standings, stream, now, { holders: true, strikes: true }),
        ),
        pager(route, total),
      ),
      h(
        "div.results",
        absent,
        history && holderCard(history, stream, now),
        progressionCard(progression, stream, now),
      ),
    ),
  ];
}

/** Results along their times, or in their order if some have none. */
function resultsChart(name, results, stream, now, steps) {
  const timed = results.every((result) => result.time);
  const line = {
    x: results.map((result) => (timed ? moment(result.time).epoch : result.index)),
    y: results.map((result) => result.value),
    dots: results.map(
      ({ value, label, time, index }) => `${spell(value, stream)}, ${label}, ${spellWhen(time, index, now)}`,
    ),
    class: "marked second",
    steps,
  };
  return results.length > 1 && lineChart(name, [line], stream, timed);
}

function progressionCard(steps, stream, now) {
  const decimals = sharedDecimals(steps.map((step) => step.value));
  const gain = (margin) =>
    stream.race_time && margin < 60 ? `${spell(margin, {})} s` : spell(margin, stream);
  const listed = steps.slice(unfolded.has(stream.name) ? 0 : -STEPS_LISTED).reverse();
  const rows = listed.map((step) =>
    h(
      "tr",
      h("td.value", spell(step.value, stream, decimals)),
      h("td.holder", h("a", { href: boardLink(stream, step.label) }, h("bdi.label", step.label))),
      h("td.margin.quiet", step.margin !== null && gain(step.margin)),
      h("td.when", spellWhen(step.time, step.index, now)),
    ),
  );
  return card(
    "progression",
    "Progression of the record",
    null,
    resultsChart("The record over time", steps, stream, now, true),
    table("board progression", { value: "Record", holder: "Holder", margin: "By", when: "When" }, rows),
    listed.length < steps.length &&
      h("div.card-foot", button(".button", "unfold", { id: stream.name }, "Show earlier records")),
  );
}

function holderCard({ best, seasons, results }, stream, now) {
  const decimals = sharedDecimals(results.map((result) => result.value));
  const striking = source.live && !route.screen;
  const bestOfSeason = (result) => seasons[result.season]?.index === result.index;
  const rows = results
    .toReversed()
    .map((result) =>
      h(
        "tr",
        h("td.value", spell(result.value, stream, decimals)),
        h(
          "td",
          result.personal_best
            ? h("span.tag", "personal best")
            : bestOfSeason(result) && h("span.tag", "season best"),
        ),
        h("td.when", spellWhen(result.time, result.index, now)),
        striking && h("td.tool", strikeButton(stream, result, now)),
      ),
    );
  const columns = {
    value: "Result",
    note: "",
    when: "When",
    ...(striking && { tool: h("span.unseen", "Strike") }),
  };
  return card(
    "holder",
    h("bdi.label", best.label),
    `place ${count(best.place)} of all time, ${counted(best.count, "result")}`,
    resultsChart("Their results over time", results, stream, now, false),
    table("board history", columns, rows),
    results.length < best.count && h("p.card-foot.quiet", "Older results that were no best are not kept."),
  );
}
