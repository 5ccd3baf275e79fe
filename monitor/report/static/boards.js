// Leaderboards, to put on a screen: one place for each holder, and no list of the worst.

const boardLink = (stream, holder) =>
  link({ view: "boards", board: stream.name, season: route.season, holder, screen: route.screen });

/** `holders` makes each name a link to its results, and `strikes` adds the button that strikes a result. */
function placesTable(places, stream, now, { holders, strikes }) {
  const labelled = places.some((place) => place.label);
  const striking = strikes && source.live && !route.screen;
  const decimals = sharedDecimals(places.map((place) => place.value));
  const columns = {
    rank: "#",
    value: stream.race_time ? "Time" : stream.unit ? h("bdi", stream.unit) : "Value",
    ...(labelled && { holder: "Holder" }),
    when: "When",
    ...(striking && { tool: h("span.unseen", "Strike") }),
  };
  const rows = places.map((place) => {
    const label = h("bdi.label", place.label);
    return h(
      "tr",
      {
        class: place.place === 1 && "leader",
        "aria-current": holders && place.label === route.holder && "true",
      },
      h("td.rank", place.place),
      h("td.value", spell(place.value, stream, decimals)),
      labelled && h("td.holder", holders ? h("a", { href: boardLink(stream, place.label) }, label) : label),
      h("td.when", spellWhen(place.time, place.index, now)),
      striking && h("td.tool", strikeButton(stream, place, now)),
    );
  });
  return places.length ? table("board", columns, rows) : h("p.footnote.quiet", "No results.");
}

/** An event's own name says more than the column that its results came from. */
function boardTitle(stream) {
  const cut = stream.name.lastIndexOf(`#${stream.field}`);
  if (stream.title || !stream.field || cut < 1) return streamName(stream);
  return [h("bdi.name", stream.name.slice(0, cut)), " ", h("bdi.quiet.label", stream.name.slice(cut + 1))];
}

function boardTools(route, seasons) {
  const options = [["", "All time"], ...seasons.map((name) => [name, name])];
  return [
    seasons.length > 0 && chooser("season", "Season", options, route.season),
    !route.screen && button(".button", "csv", {}, icon("download"), "CSV"),
    button(
      ".button",
      "screen",
      {},
      icon(route.screen ? "close" : "screen"),
      route.screen ? "Leave" : "Full screen",
    ),
  ];
}

function boardsView(route, { boards, total, seasons, status }) {
  const cards = boards.map(({ stream, standings, total }) =>
    card(
      stream.name,
      h("a", { href: boardLink(stream) }, boardTitle(stream)),
      null,
      placesTable(standings, stream, status.now, { holders: true }),
      h(
        "div.card-foot",
        h("a.more", { href: boardLink(stream) }, `${counted(total, "holder")}, and the record's progression`),
      ),
    ),
  );
  return [
    pageHead(
      "Leaderboards",
      route.season ? `Season ${route.season}` : "All time",
      !route.screen && searchBox(route, "Search boards"),
      boardTools(route, seasons),
    ),
    total
      ? h("div.wall", { "data-key": "wall" }, cards)
      : blank(
          "No boards",
          route.q
            ? "None has every word of the search in its name."
            : "A stream gets one when its readings have labels, such as athletes' names.",
        ),
    pager(route, total),
  ];
}

Object.assign(actions, {
  csv() {
    const href = source.csvAddress(route.board, route.season);
    h("a", { href, download: "boards.csv" }).click();
  },
  screen() {
    const change = route.screen
      ? document.fullscreenElement && document.exitFullscreen()
      : document.documentElement.requestFullscreen?.();
    change?.catch(() => {}); // The large type stays, even where the browser keeps its frame.
    amend({ screen: route.screen ? "" : "1" });
  },
});
