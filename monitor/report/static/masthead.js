// The frame around the views: the tabs, the service's health and the window's title.

function drawFrame() {
  const status = onShow?.data.status;
  const troubled = source.live ? status?.troubled : 0;
  const section = route.view === "stream" ? "streams" : route.view;
  const tab = (view, word, extra) =>
    h("a", { href: link({ view }), "aria-current": section === view && "page" }, word, extra);
  render(
    byId("masthead"),
    h(
      "a.brand",
      { href: "#", "aria-label": "record-monitor" },
      h("span.logo", icon("logo")),
      h("span.wordmark", "record-monitor"),
    ),
    h(
      "nav",
      { "aria-label": "Views" },
      tab(
        "streams",
        "Streams",
        troubled > 0 && h("span.count", count(troubled), h("span.unseen", " need attention")),
      ),
      tab("incidents", "Incidents"),
      tab("alarms", "Alarms"),
      status?.has_groups && tab("groups", "Peers"),
      status?.has_boards && tab("boards", "Boards"),
      source.live && tab("input", "Input"),
    ),
    source.live ? pulse(status) : h("span.origin.quiet", "Replay of ", h("bdi", source.title)),
    h(
      "button.plain",
      { "data-action": "theme", "aria-label": "Switch between light and dark", title: "Light or dark" },
      icon("theme"),
    ),
  );
  render(byId("notice"), notice(status));
  document.body.classList.toggle("screen", Boolean(route.screen) && route.view === "boards");
  document.body.classList.toggle("stale", Boolean(outage));
  const subject = onShow?.data.stream?.title ?? (route.stream || route.board);
  const title = (subject ? `${subject} · ` : "") + (source.title ?? "record-monitor");
  document.title = outage ? `Offline · ${title}` : troubled ? `(${count(troubled)}) ${title}` : title;
  if (source.live && status) render(byId("announcer"), `${counted(troubled, "stream")} in need of attention`);
}

function pulse(status) {
  if (outage) return h("span.origin", badge("bad", "warning", "Offline"));
  return h("span.origin", status?.problem ? badge("wary", "warning", "Not ready") : h("span.live", "Live"));
}

function notice(status) {
  if (outage) {
    const since = lastHeard && ` What you see is from ${calendar(onViewersWall(lastHeard)).second}.`;
    return h(
      "p.bad",
      icon("warning"),
      h("span", h("strong", "The monitor is unreachable. "), outage.detail, since, " Trying again."),
    );
  }
  return (
    status?.problem &&
    h(
      "p.wary",
      icon("warning"),
      h("span", h("strong", "The monitor is not ready: "), h("bdi", status.problem), "."),
    )
  );
}
