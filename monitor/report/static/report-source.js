// The report's own file, as the source of the views' data. It answers as the service's routes do.

const LEADING_INCIDENTS = 3;
const PLACES_IN_BRIEF = 10;
const REPORT_ORDERS = {
  name: (a, b) => (a.title ?? a.name).localeCompare(b.title ?? b.name),
  evidence: (a, b) => b.evidence - a.evidence,
  alarms: (a, b) => b.episodes - a.episodes,
};

const embedded = (id) => JSON.parse(byId(id).textContent);
const pageOf = (items, route) => items.slice((route.page - 1) * PAGE_SIZE, route.page * PAGE_SIZE);

function matching(streams, query) {
  const words = query.toLowerCase().split(/\s+/);
  return streams.filter(({ name, title }) =>
    words.every((word) => `${name} ${title ?? ""}`.toLowerCase().includes(word)),
  );
}

class ReportSource {
  live = false;

  constructor({ streams, alarms, incidents, ...rest }) {
    this.report = rest;
    this.title = rest.title;
    this.named = new Map(
      streams.map((stream, number) => [stream.name, Object.assign(stream, { number, alarms: [] })]),
    );
    for (const alarm of alarms) this.named.get(alarm.stream).alarms.push(alarm);
    for (const stream of streams) stream.past_alarm = episodesOf(stream, stream.alarms).at(-1);
    const urgency = (stream) => (stream.alarm ? 3 : stream.settled ? 2 : stream.episodes ? 1 : 0);
    this.ranked = streams.toSorted((a, b) => urgency(b) - urgency(a));
    this.labelled = streams.filter((stream) => stream.holders > 0);
    const timed = alarms.every((alarm) => alarm.time);
    const order = new Map(alarms.map((alarm) => [alarm, timed ? moment(alarm.time).epoch : alarm.index]));
    this.log = alarms.toSorted((a, b) => order.get(a) - order.get(b)).reverse();
    this.allIncidents = incidents.reverse().sort((a, b) => Boolean(b.ongoing) - Boolean(a.ongoing));
    this.status = {
      streams: streams.length,
      firing: streams.filter((stream) => stream.alarm).length,
      moved: streams.filter((stream) => stream.episodes).length,
      episodes: total(streams, "episodes"),
      readings: total(streams, "n"),
      has_boards: this.labelled.length > 0,
      has_groups: rest.groups.length + rest.suggestions.length > 0,
    };
    this.only = streams.length === 1 ? streams[0].name : null;
    this.firstView = this.labelled.length === streams.length && !alarms.length ? "boards" : null;
  }

  async load(route) {
    return { status: this.status, ...this[route.view](route) };
  }

  streams(route) {
    const found = matching(this.ranked, route.q);
    const inState = (state) =>
      found.filter((it) => !state || (state === "ok" ? !it.states.length : isIn(it, state)));
    const chosen = inState(route.state);
    if (Object.hasOwn(REPORT_ORDERS, route.sort)) chosen.sort(REPORT_ORDERS[route.sort]);
    const weight = (incident) =>
      (incident.ongoing ? 2e9 : incident.settled.length ? 1e9 : 0) + incident.alarms;
    return {
      streams: pageOf(chosen, route),
      total: chosen.length,
      counts: Object.fromEntries(
        Object.keys(STATE_FILTERS).map((state) => [state || "all", inState(state).length]),
      ),
      incidents: this.allIncidents.toSorted((a, b) => weight(b) - weight(a)).slice(0, LEADING_INCIDENTS),
      incident_count: this.allIncidents.length,
      suggested: this.report.suggestions.map(({ field, streams }) => ({ field, streams: streams.length })),
    };
  }

  stream(route) {
    const stream = this.named.get(route.stream);
    if (stream) stream.detail ??= { ...embedded(`stream-${stream.number}`), alarms: stream.alarms };
    return { stream, detail: stream?.detail };
  }

  incidents(route) {
    return { incidents: pageOf(this.allIncidents, route), total: this.allIncidents.length };
  }

  alarms(route) {
    return { alarms: pageOf(this.log, route), total: this.log.length, streams: this.ranked };
  }

  groups(route) {
    const { groups, suggestions } = this.report;
    const number = Math.max(
      groups.findIndex((brief) => brief.key === route.group),
      0,
    );
    return { groups, suggestions, group: groups.length ? embedded(`group-${number}`) : null };
  }

  boards(route) {
    const streams = route.board
      ? this.labelled.filter(({ name }) => name === route.board)
      : matching(this.labelled, route.q);
    const names = new Set(streams.flatMap((stream) => Object.keys(this.boardsOf(stream).boards)));
    const seasons = [...names].filter(Boolean).sort().reverse();
    const board = (stream) =>
      (names.has(route.season) && this.boardsOf(stream).boards[route.season]) || { standings: [], total: 0 };
    if (!route.board) {
      const brief = (stream) => ({
        stream,
        total: board(stream).total,
        standings: board(stream).standings.slice(0, PLACES_IN_BRIEF),
      });
      return { boards: pageOf(streams, route).map(brief), total: streams.length, seasons };
    }
    const [stream] = streams;
    if (!stream) return {};
    const [{ standings, total: holders }, { progression, histories }] = [
      board(stream),
      this.boardsOf(stream),
    ];
    const history = histories.find(({ best }) => best.label === route.holder);
    return {
      stream,
      seasons,
      progression,
      history,
      standings: pageOf(standings, route),
      total: standings.length,
      holders,
    };
  }

  boardsOf(stream) {
    return (stream.boards ??= embedded(`boards-${stream.number}`));
  }

  csvAddress(name, season) {
    const parts = this.labelled
      .filter((stream) => !name || stream.name === name)
      .flatMap((stream) => this.boardsOf(stream).csv.filter(([of]) => !season || of === season));
    return URL.createObjectURL(
      new Blob([this.report.csv_header, ...parts.map(([, text]) => text)], { type: "text/csv" }),
    );
  }

  plotly() {
    return true;
  }
}
