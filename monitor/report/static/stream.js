// One stream: what moved, since when and by how much; then the chart, the alarms and the records.

const LIVE_CLOSE_UP = 600; // A firing stream with more readings than this opens on its alarm.
const PLACES_AT_FIRST = 10;

let visit = null; // what the viewer has done since opening this stream

function leaveStream() {
  visit?.chart.close();
  visit = null;
}

function startVisit(route, stream, episodes, now) {
  const since = moment(route.since)?.epoch;
  const picked = route.alarm || episodes.find((episode) => moment(episode.time)?.epoch >= since)?.id;
  visit = { chart: new Chart(redraw), picked, episodes: EPISODES_AT_FIRST, places: PLACES_AT_FIRST };
  visit.chart.preset = stream.n > LIVE_CLOSE_UP && (picked || (now && stream.alarm)) ? "alarm" : "all";
}

function streamView(route, { stream, detail, status, notices }) {
  const back = backLink(lastList, "All streams");
  if (!stream) {
    leaveStream();
    return [
      back,
      blank("No such stream", h("bdi.name", route.stream), " has sent no reading, or has been reset."),
    ];
  }
  const { now } = status;
  const episodes = episodesOf(stream, detail.alarms);
  if (!visit) startVisit(route, stream, episodes, now);
  const shown = episodes.find((episode) => episode.id === visit.picked) ?? newsOf(episodes, stream, now);
  visit.chart.update(stream, detail, episodes, shown);
  return [
    !source.only && back,
    h(
      "div.stream-head",
      { "data-key": "name" },
      h("h1", streamName(stream)),
      stateBadges(stream),
      !now && episodes.length > 0 && h("span.quiet", "at the end"),
      now && streamControls(stream),
      stream.title && h("p.subtitle", fullName(stream)),
    ),
    leadingFacts(stream, episodes, shown, now),
    remarks(stream, now),
    notices?.map(identityNotice),
    chartCard(visit.chart),
    episodes.length > 0 && episodeList(stream, episodes, shown, visit.episodes, now),
    // Every reading of a running total is a record, and none is news.
    !stream.total && [
      h("div.boards", { "data-key": "boards" }, recordLists(stream, detail, now)),
      seasonRecords(stream, detail, now),
    ],
    strikeList(stream, detail.strikes, now),
    howItIsRead(stream, detail),
    !stream.total && statistics(stream, detail),
  ];
}

/** Whoever follows an alarm's link may come after it has resolved, and still wants to see what moved. */
function newsOf(episodes, stream, now) {
  const last = episodes.at(-1);
  if (!last?.end) return last;
  const settled = stream.settled && episodes.find((episode) => episode.id === stream.settled.episode);
  const recent =
    last.end.outcome !== "cleared" && moment(stream.last_time)?.epoch - moment(last.end.time)?.epoch < DAY;
  return settled || (!now || recent ? last : undefined);
}

Object.assign(actions, {
  range: ({ value }) => visit.chart.show(value),
  earlier: () => visit.chart.move(1, -0.4),
  later: () => visit.chart.move(1, 0.4),
  zoomIn: () => visit.chart.move(0.5, 0),
  zoomOut: () => visit.chart.move(2, 0),
  axis({ value }) {
    visit.chart.axis = value;
    redraw();
  },
  episode({ id }) {
    visit.picked = id;
    visit.chart.show("alarm");
    scrollTo({ top: 0 });
  },
  unpick() {
    visit.chart.picked = null;
    redraw();
  },
  more() {
    visit.episodes += 4 * PAGE_SIZE;
    redraw();
  },
  places() {
    visit.places = Infinity;
    redraw();
  },
});
