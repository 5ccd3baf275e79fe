// Strike or correct one reading, and undo that.

/** The value goes along, so that a reading that has been renumbered meanwhile is not mistaken for another. */
const strikeData = (stream, { index, value, when, label }) => ({
  stream: stream.name,
  index,
  value,
  when,
  label,
});

function strikeButton(stream, place, now) {
  const reading = { ...place, when: place.time && spellWhen(place.time, place.index, now) };
  const name = `Strike or correct ${spell(place.value, stream)}`;
  return control(
    ".plain.small",
    "strike",
    { ...strikeData(stream, reading), "aria-label": name, title: "Strike or correct" },
    icon("edit"),
  );
}

function strikeList(stream, strikes, now) {
  const rows = strikes
    .toReversed()
    .map(({ id, index, value, time, label, replacement }) =>
      h(
        "tr",
        { "data-key": String(id) },
        h(
          "td",
          h("s", measured(value, stream)),
          replacement !== null && [" → ", h("strong", measured(replacement, stream))],
          " ",
          h("bdi.label", label),
        ),
        h("td.when", spellWhen(time, index, now)),
        h("td.tool", control(".button", "undo", { stream: stream.name, id }, "Undo")),
      ),
    );
  const columns = { reading: "Reading", when: "When", tool: h("span.unseen", "Undo") };
  return (
    rows.length > 0 &&
    card("strikes", "Struck and corrected", count(rows.length), table("compact strikes", columns, rows))
  );
}

/** The service's first note repeats what the viewer has just chosen. The others are news. */
function afterStrike(words, { notes }) {
  if (visit) actions.unpick();
  return [words, " ", prose(notes.slice(1).join(" "))];
}

Object.assign(actions, {
  strike({ stream: name, index, value, when, label }) {
    const { stream } = onShow.data;
    const body = [
      h(
        "p.reading",
        h("strong", measured(Number(value), stream)),
        " ",
        h("bdi.label", label),
        h("span.line.quiet", [when, `reading ${count(Number(index))}`].filter(Boolean).join(", ")),
      ),
      h(
        "p.quiet",
        "A struck reading leaves the lists and the boards, and the alarm forgets it. You can undo this.",
      ),
      field(
        "Correct value",
        textInput("replace", { placeholder: stream.race_time ? "such as 4:01.5" : null }),
        "Leave it empty to strike the reading.",
      ),
    ];
    const confirm = submitButton(".primary", "Strike");
    const form = openDialog("Strike or correct", body, confirm, async (values) => {
      const replace = values.replace.trim() || undefined;
      const answer = await command("strike", {
        streams: [name],
        index: Number(index),
        value: Number(value),
        replace,
      });
      const undo = control(".link", "undo", { stream: name, index }, "Undo");
      toast([afterStrike(replace ? "Corrected." : "Struck.", answer), " ", undo]);
    });
    form.oninput = ({ target }) => render(confirm, target.value.trim() ? "Correct" : "Strike");
  },

  undo({ stream, id, index }) {
    const which = id ? { id: Number(id) } : { index: Number(index) };
    return act("strike", { streams: [stream], undo: true, ...which }, (answer) =>
      afterStrike("The reading counts again.", answer),
    );
  },
});
