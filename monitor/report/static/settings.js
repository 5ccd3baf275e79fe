// A stream's settings. A box holds what was set on the page; left empty, the config file or the guess decides.

function spellSetting(value) {
  return Array.isArray(value) ? value.map((end) => end ?? "any").join(" to ") : String(value);
}

function sourceOf({ source: from, file }) {
  const filed = file !== null && h("bdi", spellSetting(file));
  if (from === "file") return [h("span.tag", "config file"), " ", filed];
  return (
    from === "page" && [
      h("span.tag", "set here"),
      filed && [" Empty it to go back to the config file's ", filed],
    ]
  );
}

const ownValue = (setting) => (setting.source === "page" ? setting.value : null);

function settingsFields(stream, settings) {
  const { role, valid_range: range } = settings;
  const text = (key, guess) =>
    textInput(key, { value: ownValue(settings[key]), placeholder: settings[key].file ?? guess });
  const end = (name, at, words) =>
    h("input", {
      name,
      type: "number",
      step: "any",
      value: ownValue(range)?.[at],
      placeholder: range.file?.[at] ?? words,
      "aria-label": words,
    });
  const unset = role.file ? `File: ${role.file}` : role.source === "page" ? "Guess" : `Guess: ${stream.role}`;
  const roles = [["", unset], ...Object.entries(ROLES)].map(([value, words]) =>
    h("option", { value, selected: value === ownValue(role) && "" }, words),
  );
  const row = (key, title, input, hint) =>
    field(title, input, hint && h("span.line", hint), sourceOf(settings[key]));
  return [
    row("name", "Name", text("name", stream.name)),
    h(
      "div.abreast",
      row("unit", "Unit", text("unit", settings.unit.source === "default" && stream.unit)),
      row("role", "Role", h("select", { name: "role" }, roles)),
    ),
    row("min_change", "Least change", text("min_change", "such as 0.5 or 2%"), "A smaller move is no alarm."),
    row(
      "valid_range",
      "Valid range",
      h("span.abreast", end("low", 0, "Lowest"), end("high", 1, "Highest")),
      "Readings outside it are left out, stored ones too.",
    ),
  ];
}

function changedSettings(values, settings) {
  const text = (key) => values[key].trim() || null;
  const number = (key) =>
    text(key) !== null && Number.isFinite(Number(text(key))) ? Number(text(key)) : text(key);
  // An end that is left empty shows the file's, so it must keep that.
  const ends = ["low", "high"].map((key, at) => number(key) ?? settings.valid_range.file?.[at] ?? null);
  const wanted = {
    name: text("name"),
    unit: text("unit"),
    role: text("role"),
    min_change: number("min_change"),
    valid_range: text("low") || text("high") ? ends : null,
  };
  return Object.entries(wanted).filter(
    ([key, value]) => JSON.stringify(value) !== JSON.stringify(ownValue(settings[key])),
  );
}

Object.assign(actions, {
  async settings({ stream: name }) {
    const { stream } = onShow.data;
    const { settings } = await source.get("api/settings", { stream: name }).catch(() => ({}));
    if (!settings) return toast("The monitor did not give this stream's settings.", "bad");
    const buttons = [
      button(".button.danger", "reset", { stream: name }, "Reset…"),
      submitButton(".primary", "Save"),
    ];
    openDialog("Settings", settingsFields(stream, settings), buttons, async (values) => {
      const changes = changedSettings(values, settings);
      if (!changes.length) return;
      const { notes } = await command("settings", { streams: [name], set: Object.fromEntries(changes) });
      toast(["Saved. ", prose(notes.join(" "))]);
    });
  },

  reset({ stream }) {
    const warning = h(
      "p",
      "This deletes the records, boards and chart of ",
      h("bdi.name", stream),
      ", and cannot be undone. Its settings stay, and its next reading starts it afresh.",
    );
    closeDialog();
    openDialog("Reset this stream?", warning, submitButton(".danger", "Reset"), async () => {
      await source.post("reset", { streams: [stream] });
      location.hash = lastList;
      toast("The stream was reset.");
    });
  },
});
