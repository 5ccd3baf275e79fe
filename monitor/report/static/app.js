// The address, the keys, and the loop that keeps the page current.

const POLL_MS = 1000;
const HIDDEN_POLL_MS = 15000; // A tab in the background keeps only its title current.
const VIEWS = {
  streams: overview,
  stream: streamView,
  incidents: incidentHistory,
  alarms: alarmHistory,
  groups: groupsView,
  boards: (route, data) => (route.board ? boardView : boardsView)(route, data),
  ...(source.live && { input: inputView }),
};
const ROUTE_KEYS = [
  "alarm",
  "since",
  "q",
  "state",
  "topic",
  "sort",
  "group",
  "board",
  "season",
  "holder",
  "screen",
];
const KEYS = { ArrowLeft: "earlier", ArrowRight: "later", "+": "zoomIn", "=": "zoomIn", "-": "zoomOut" };

let route = null;
let onShow = null; // {route, data}
let lastList = "#view=streams"; // where "All streams" leads, with its search and page
let outage = null;
let lastHeard = null;
let place = null; // how far the list was scrolled, and the stream that was opened from it
let request = 0;
let timer = null;

function readRoute() {
  const given = new URLSearchParams(location.hash.slice(1));
  const stream = given.get("stream") ?? (location.hash.length > 1 ? null : source.only);
  const named = given.get("view") ?? (location.hash.length > 1 ? null : source.firstView);
  const view = stream ? "stream" : named !== "stream" && Object.hasOwn(VIEWS, named) ? named : "streams";
  const page = clamp(parseInt(given.get("page"), 10) || 1, 1, 1e9);
  return { view, stream, ...Object.fromEntries(ROUTE_KEYS.map((key) => [key, given.get(key) ?? ""])), page };
}

const routeLink = (route) => link({ ...route, page: route.page > 1 && route.page });

/** Change a filter or the page without a step in the browser's history. */
function amend(changes) {
  Object.assign(route, changes);
  history.replaceState(null, "", routeLink(route));
  return refresh();
}

async function refresh() {
  const [mine, asked] = [++request, route];
  clearTimeout(timer);
  let data;
  try {
    data = await source.load(asked, onShow?.route === asked ? visit?.chart.closeUp : {});
  } catch (error) {
    if (mine === request) outage = { detail: error.cause === "status" && error.message };
  }
  if (mine !== request) return;
  if (source.live) timer = setTimeout(refresh, document.hidden ? HIDDEN_POLL_MS : POLL_MS);
  if (!data) return drawFrame();
  const pages = Math.max(Math.ceil(data.total / PAGE_SIZE), 1);
  if (asked.page > pages) return amend({ page: pages });
  [outage, lastHeard] = [null, Date.now() / 1000];
  const arriving = onShow?.route !== asked;
  if (arriving) leaveView();
  onShow = { route: asked, data };
  draw();
  if (arriving) enterView();
}

function leaveView() {
  if (onShow?.route.view === "streams") place = { link: lastList, top: scrollY, stream: route.stream };
  leaveStream();
  byId("view").replaceChildren();
}

function enterView() {
  const returning = route.view === "streams" && place?.link === lastList;
  const row = [...document.querySelectorAll("tr")].find((tr) => returning && keyOf(tr) === place.stream);
  const focusWasLost = request > 1 && !byId("masthead").contains(document.activeElement);
  if (focusWasLost) (row?.querySelector("a") ?? byId("view")).focus({ preventScroll: true });
  scrollTo({ top: returning ? place.top : 0 });
}

function draw() {
  if (onShow.route.view === "streams") lastList = routeLink(onShow.route);
  drawFrame();
  render(byId("view"), VIEWS[onShow.route.view](onShow.route, onShow.data));
  if (byId("frame")) visit.chart.draw(byId("frame"));
}

/** After the viewer changed something: draw at once, and ask for the detail that the new range needs. */
function redraw() {
  if (!onShow) return;
  draw();
  if (source.live) refresh();
}

Object.assign(actions, {
  choose: ({ sets, value }) => amend({ [sets]: value ?? "", page: 1 }),
  async turn({ page }) {
    await amend({ page: Number(page) });
    scrollTo({ top: 0 });
  },
});

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.closest("dialog, select")) return;
  const typing = event.target.id === "search";
  const rows = [...document.querySelectorAll(".cover")];
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  const stops = [byId("search"), ...rows];
  if (step && stops.includes(event.target)) stops[stops.indexOf(event.target) + step]?.focus();
  else if (typing && event.key === "Enter") rows[0]?.click();
  else if (typing) return;
  else if (event.key === "/" && byId("search")) byId("search").select();
  else if (event.key === "Escape" && route.view === "stream") location.hash = lastList;
  else if (event.key === "Escape" && route.screen) actions.screen({});
  else if (KEYS[event.key] && byId("frame")) actions[KEYS[event.key]]();
  else return;
  event.preventDefault();
}

function navigate() {
  closeDialog();
  route = readRoute();
  refresh();
}

addEventListener("click", ({ target }) => {
  const button = target.closest?.("[data-action]:not([aria-disabled=true])");
  if (button) actions[button.dataset.action](button.dataset);
});
addEventListener("input", ({ target }) => {
  if (target.dataset.sets) amend({ [target.dataset.sets]: target.value, page: 1 });
});
addEventListener("keydown", onKey);
addEventListener("hashchange", navigate);
addEventListener("resize", () => onShow && draw());
document.addEventListener("visibilitychange", () => source.live && !document.hidden && refresh());

const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
render(byId("colophon"), `Times that have a zone are shown in ${zone}; the others as they were written.`);
history.scrollRestoration = "manual";
setTheme();
navigate();
