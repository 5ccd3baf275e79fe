// Import a file of history. Each change to the form gives a dry run, so the viewer sees what would go where.

const IMPORT_COLUMNS = { time: "Time", value: "Value", by: "Split by", label: "Label" };

const importButton = () => control(".button", "import", {}, icon("upload"), "Import history");

class ImportForm {
  constructor() {
    this.file = h("input", { type: "file", required: "" });
    this.columns = Object.entries(IMPORT_COLUMNS).map(([name, title]) => [
      title,
      textInput(name, { placeholder: "guess" }),
    ]);
    this.preview = h("div.preview");
    this.confirm = submitButton(".primary", "Import");
    this.targets = new Map(); // by source, the streams that the viewer has named
    this.sources = [];
    this.runs = 0;
    const names = h("datalist", { id: "stream-names" });
    source.get("page/names").then(
      (found) =>
        render(
          names,
          found.names.map((value) => h("option", { value })),
        ),
      () => {},
    );
    const body = [
      h(
        "p.quiet",
        "Readings go before and between the live ones. An overlap counts once, and the past raises no alarm.",
      ),
      field(
        "File",
        this.file,
        "CSV, Excel, JSON, a Home Assistant export, or anything else that replay reads.",
      ),
      h(
        "details",
        h("summary", "Choose columns"),
        h(
          "div.abreast",
          this.columns.map(([title, input]) => field(title, input)),
        ),
      ),
      this.preview,
      names,
    ];
    this.form = openDialog("Import history", body, this.confirm, () => this.finish());
    this.form.classList.add("wide");
    this.form.onchange = ({ target }) => this.changed(target);
    // Until the dry run has seen what was typed, Enter must not import.
    this.form.oninput = () => (this.confirm.disabled = this.edited = true);
    this.form.addEventListener("focusout", ({ target }) => this.edited && this.changed(target));
    this.confirm.disabled = true;
  }

  changed(input) {
    this.edited = false;
    const { source: name } = input.dataset;
    if (name === undefined) [this.targets, this.sources] = [new Map(), []];
    else if (input.value.trim()) this.targets.set(name, input.value.trim());
    else this.targets.delete(name);
    this.tryOut();
  }

  startUnmatched() {
    for (const { source: name, stream } of this.sources) if (!stream) this.targets.set(name, name);
    this.tryOut();
  }

  parameters() {
    const named = [...this.targets];
    // Where each source keeps its own name, `create` says it all, and the address stays short.
    const asIs = this.sources.every(
      ({ source: name, stream }) => (this.targets.get(name) ?? stream) === name,
    );
    return [
      ["filename", this.file.files[0].name],
      ...this.columns.map(([, input]) => [input.name, input.value.trim()]),
      ["create", Number(named.length > 0)],
      ...(asIs ? [] : named.map(([name, stream]) => ["as", `${name}=${stream}`])),
    ];
  }

  async tryOut() {
    const run = ++this.runs;
    this.confirm.disabled = true;
    if (!this.sources.length)
      render(this.preview, this.file.files.length > 0 && h("p.quiet", "Reading the file…"));
    if (!this.file.files.length) return;
    const read = await this.form.attempt(async () => {
      this.asked = this.parameters();
      const answer = await source.post("import", this.file.files[0], [...this.asked, ["dry_run", 1]]);
      if (run === this.runs) this.show(answer);
    });
    if (!read && !this.sources.length) render(this.preview);
  }

  show({ sources, notes }) {
    this.sources = sources;
    const [added, unmatched] = [total(sources, "added"), sources.filter((it) => !it.stream).length];
    render(
      this.preview,
      h("h3", "Dry run: nothing is changed yet"),
      sources.map(sourceRow),
      unmatched > 0 &&
        button(
          ".button",
          "startUnmatched",
          {},
          `Start ${counted(unmatched, "new stream")} for those left out`,
        ),
      // The rows show what matches nothing, and their boxes do what `--as` would.
      notes
        .filter((note) => !note.includes("matches no stream"))
        .map((note) => h("p.hint.quiet", prose(note.split(" To import it:")[0]))),
    );
    render(this.confirm, added ? `Import ${counted(added, "reading")}` : "Nothing to import");
    this.confirm.disabled = !added;
  }

  async finish() {
    const answer = await command("import", this.file.files[0], this.asked);
    toast(
      `Imported ${counted(total(answer.sources, "added"), "reading")} into ${counted(answer.import.length, "stream")}.`,
    );
  }
}

const total = (items, key) => items.reduce((sum, item) => sum + item[key], 0);

function sourceRow({ source: name, stream, readings, first_time, last_time, added, overlap, new: isNew }) {
  const effect = [
    `${count(added)} to add`,
    overlap > 0 && `, ${count(overlap)} already there`,
    isNew && h("span.tag", "new stream"),
  ];
  return h(
    "div.source",
    { "data-key": name },
    h(
      "div",
      h("bdi.name", name),
      h(
        "span.line.quiet",
        `${counted(readings, "reading")}, ${spellWhen(first_time, 1)} to ${spellWhen(last_time, readings)}`,
      ),
    ),
    h(
      "div",
      textInput(null, {
        value: stream,
        list: "stream-names",
        placeholder: "Choose a stream",
        "data-source": name,
        "aria-label": `Stream for ${name}`,
      }),
      h("span.line.quiet", stream ? effect : "No stream matches, so it is left out"),
    ),
  );
}

let importForm = null;

Object.assign(actions, {
  import: () => (importForm = new ImportForm()),
  startUnmatched: () => importForm.startUnmatched(),
});
