// What narrows and orders the list of streams: the search, the states, the sort and the tree of topics.

const STATE_FILTERS = {
  "": "All",
  firing: "Firing",
  silent: "Silent",
  settled: "Settled",
  muted: "Muted",
  ok: "OK",
};
const SORTS = [
  ["", "Attention first"],
  ["name", "By name"],
  ["evidence", "Nearest to an alarm"],
  ["alarms", "Most alarms"],
];
const LIVE_SORTS = [...SORTS, ["heard", "Heard last"], ["unheard", "Longest unheard"]];

let treeOpen = false; // on a narrow screen; a wide one always shows it

function searchBox(route, words) {
  const input = textInput(null, {
    id: "search",
    type: "search",
    value: route.q,
    placeholder: words,
    "aria-label": words,
    "data-sets": "q",
  });
  return h("label.search", icon("search"), input, h("kbd", { "aria-hidden": "true" }, "/"));
}

function filterBar(route, counts, withTree) {
  const chips = Object.entries(STATE_FILTERS)
    .filter(([state]) => counts[state || "all"] > 0 || !state || state === route.state)
    .map(([state, word]) =>
      button(
        "",
        "choose",
        { sets: "state", value: state, key: word, "aria-pressed": String(state === route.state) },
        word,
        h("span.quiet", count(counts[state || "all"] ?? 0)),
      ),
    );
  return h(
    "div.filters",
    { "data-key": "filters" },
    searchBox(route, "Search streams"),
    h("div.group", { role: "group", "aria-label": "State" }, chips),
    withTree &&
      button(
        ".button.tree-toggle",
        "tree",
        { "aria-expanded": String(treeOpen) },
        h("bdi", route.topic || "Topics"),
        icon("down"),
      ),
    chooser("sort", "Sort", source.live ? LIVE_SORTS : SORTS, route.sort),
  );
}

function topicTree(route, nodes, streams) {
  const indent = (depth) => ({ style: `--depth: ${depth}` });
  const item = ({ path, label, depth, streams, troubled, more }) =>
    more
      ? h("li.quiet.rest", indent(depth), `and ${count(more)} more`)
      : h(
          "li",
          { "data-key": `/${path}`, ...indent(depth) },
          button(
            "",
            "choose",
            { sets: "topic", value: path, title: path, "aria-current": path === route.topic && "true" },
            h("bdi", label || "/"),
            troubled > 0 && h("span.count", count(troubled), h("span.unseen", " need attention, of")),
            h("span.quiet", count(streams)),
          ),
        );
  return h(
    "nav.tree",
    { "data-key": "tree", "aria-label": "Topics", class: treeOpen && "open" },
    h("ul", [{ path: "", label: "All topics", depth: 0, streams }, ...nodes].map(item)),
  );
}

Object.assign(actions, {
  tree() {
    treeOpen = !treeOpen;
    draw();
  },
});
