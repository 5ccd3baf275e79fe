// A group of peers: its members laid over each other, and ranked by how far each has left the rest.

const HIGHLIGHTS = ["first", "second", "third"];

function groupsView(route, { groups, group, suggestions }) {
  const titleOf = ({ name, field, firing }) =>
    [name, field !== name && field].filter(Boolean).join(": ") + (firing ? ` (${count(firing)} firing)` : "");
  const options = groups.map((brief) => [brief.key, titleOf(brief)]);
  return [
    pageHead(
      "Peers",
      "Each member is also watched as its departure from the others, which takes out what they share.",
      group && chooser("group", "Group", options, group.key),
    ),
    group?.members.length > 0 && [overlays(group), ranking(group)],
    suggestions.map(groupSuggestion),
    !group &&
      !suggestions.length &&
      blank(
        "No groups",
        prose("Give like streams the same `peers` in a rule. Those that move together are suggested here."),
      ),
  ];
}

/** Those that fire are red, and the oddest of the others have a colour each. */
function highlightOf(member, members) {
  if (member.derived?.alarm) return `marked ${toneOf(member.derived.alarm, member.derived)}`;
  const colour = HIGHLIGHTS[members.filter((other) => !other.derived?.alarm).indexOf(member)];
  return colour ? `marked ${colour}` : "";
}

function overlays({ members, size }) {
  const [{ stream }] = members;
  const chart = (key, title, aside, lowered) => {
    const some = members.filter((member) => member[key]).reverse(); // The oddest is drawn last, on top.
    const timed = some.every((member) => !member[key].time.includes(null));
    const lines = some.map((member) => ({
      x: member[key][timed ? "time" : "index"],
      y: member[key].value.map((value) => value - (lowered ? member.offset : 0)),
      class: highlightOf(member, members),
    }));
    return card(key, title, aside, lineChart(title, lines, stream, timed));
  };
  const drawn = members.filter((member) => member.readings).length;
  return h(
    "div.boards",
    { "data-key": "overlays" },
    chart(
      "readings",
      "Readings",
      drawn < size ? `the ${drawn} oddest, less their offsets` : "less each one's usual offset",
      true,
    ),
    chart("departures", "Departure from the others", null, false),
  );
}

function ranking({ members, size }) {
  const decimals = decimalsFor(Math.max(...members.map((member) => Math.abs(member.departure))), 3);
  const amount = (value, stream) => [signed(spell(value, {}, decimals)), unitOf(stream)];
  const rows = members.map((member, at) => {
    const { stream, derived } = member;
    const state = member.silent
      ? badge("wary", "silent", "Silent")
      : derived
        ? stateBadges(derived)
        : badge("plain", "off", "Learning");
    return h(
      "tr",
      { "data-key": stream.name },
      h("td.state", state),
      h(
        "td.stream",
        h(
          "a.cover.keyed",
          { href: link({ stream: (derived ?? stream).name }) },
          h("span.quiet", at + 1),
          h("i.key.member", { class: highlightOf(member, members) }),
          streamName(stream),
        ),
      ),
      h("td.figure", { "data-label": "Departure" }, h("strong", amount(member.departure, stream))),
      h("td.figure", { "data-label": "In usual spreads" }, fixed(member.score, 1)),
      h("td.figure", { "data-label": "Usual offset" }, amount(member.offset, stream)),
    );
  });
  const columns = {
    state: "Against its peers",
    stream: "Member",
    figure: "Departure",
    "figure spreads": "In usual spreads",
    "figure offset": "Usual offset",
  };
  const extent = members.length < size ? `${count(members.length)} of ${count(size)}` : count(size);
  return card("ranking", "Members, the oddest first", extent, table("rows ranking", columns, rows));
}
