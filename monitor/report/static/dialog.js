// The dialog in which a change is made, and the toast that says what came of it.

const TOAST_MS = 9000;

let toastTimer = null;

function toast(words, tone) {
  const dismiss = button(".plain", "dismiss", { "aria-label": "Dismiss" }, icon("close"));
  byId("toast").replaceChildren(h("div", { class: tone }, h("span", words), dismiss));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(actions.dismiss, TOAST_MS);
}

/** `submit` gets the form's values and the button's. The dialog closes after it, or shows what it throws. */
function openDialog(title, body, buttons, submit) {
  const problem = h("p.problem.bad", { role: "alert" });
  const form = h(
    "form",
    h("h2", { id: "dialog-title" }, title),
    body,
    problem,
    h("div.buttons", button(".button", "cancel", {}, submit ? "Cancel" : "Close"), buttons),
  );
  /** Whether `work` succeeded. Meanwhile a second press does nothing. */
  form.attempt = async (work) => {
    form.setAttribute("aria-busy", "true");
    render(problem);
    try {
      await work();
      return true;
    } catch (error) {
      render(problem, prose(capital(error.message)));
      return false;
    } finally {
      form.removeAttribute("aria-busy");
    }
  };
  form.onsubmit = async (event) => {
    event.preventDefault();
    const values = Object.fromEntries(new FormData(form, event.submitter));
    if (form.hasAttribute("aria-busy")) return;
    if ((await form.attempt(() => submit(values))) && form.isConnected) closeDialog();
  };
  byId("dialog").replaceChildren(form);
  byId("dialog").showModal();
  return form;
}

function closeDialog() {
  byId("dialog").close();
}

const submitButton = (selector, words, name, value) =>
  h(`button.button${selector}`, { type: "submit", name, value }, words);

const textInput = (name, attributes) =>
  h("input", {
    name,
    type: "text",
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    ...attributes,
  });

const field = (title, input, ...hint) =>
  h("div.field", h("label", h("span", title), input), h("p.hint.quiet", hint));

Object.assign(actions, {
  cancel: closeDialog,
  dismiss: () => byId("toast").replaceChildren(),
});
