// Advice that comes with a rule to paste into the config file.

function adviceCard(key, title, words, rule) {
  return h(
    "section.card.advice",
    { "data-key": key },
    h("h2", title),
    h("p.quiet", words),
    h("div.rule", h("pre", { "data-rule": key }, rule), button(".button", "copy", { of: key }, "Copy")),
  );
}

function identityNotice({ topic, message, rule }) {
  const title = [icon("warning"), h("span", "Not sure whose readings these are: ", h("bdi.name", topic))];
  return adviceCard(`notice ${topic}`, title, prose(message), rule);
}

function groupSuggestion({ field, streams, correlation, rule }) {
  const some =
    streams.slice(0, 3).join(", ") + (streams.length > 3 ? ` and ${count(streams.length - 3)} more` : "");
  const how = source.live
    ? "add this to the config file"
    : "replay with `--peers`, or with this in a config file";
  return adviceCard(
    `suggestion ${field}`,
    movingTogether(field, streams.length),
    [
      h("bdi", some),
      prose(` (correlation ${correlation.toFixed(2)}). To watch each against the others, ${how}.`),
    ],
    rule,
  );
}

const movingTogether = (field, streams) =>
  h("span", `${count(streams)} streams `, field && ["of ", h("bdi.name", field), " "], "move together");

Object.assign(actions, {
  /** Browsers give no clipboard to a page on plain HTTP, so the rule is also selected. */
  async copy({ of }) {
    const rule = [...document.querySelectorAll("[data-rule]")].find((pre) => pre.dataset.rule === of);
    getSelection().selectAllChildren(rule);
    try {
      await navigator.clipboard.writeText(rule.textContent);
      toast("Copied.");
    } catch {
      toast("The rule is selected, for you to copy.");
    }
  },
});
