// Answers to an alarm or a whole incident: mute, acknowledge, and "this was expected".

const MUTE_SPANS = { "1h": "1 hour", "8h": "8 hours", "1d": "1 day", "7d": "1 week" };

/** A button that changes something. Where this browser may not, it explains why. */
function control(selector, action, data, ...words) {
  if (!source.live) return null;
  if (onShow.data.status.may_change) return button(selector, action, { key: action, ...data }, words);
  return button(
    `${selector}.locked`,
    "locked",
    { "aria-label": data["aria-label"], title: "Needs the token" },
    words,
  );
}

/** Send a command, and show its effect at once. */
async function command(verb, body, parameters) {
  const answer = await source.post(verb, body, parameters);
  await refresh();
  return answer;
}

/** For a button that acts without a dialog. `said` words the answer. */
async function act(verb, body, said) {
  try {
    const answer = await command(verb, body);
    toast(answer[verb].length ? said(answer) : prose(answer.notes.join(" ")));
  } catch (error) {
    toast(prose(capital(error.message)), "bad");
  }
}

/** The service knows only open incidents by their id. One that has ended is its streams that settled. */
function selection({ stream, incident: id }) {
  if (!id) return { streams: [stream] };
  const { status, settled } = onShow.data.incidents.find((incident) => incident.id === id);
  return status === "firing" ? { incidents: [id] } : { streams: settled };
}

const howMany = (names) => (names.length > 1 ? ` ${counted(names.length, "stream")}` : "");

function answerButtons(target, { unseen, acceptable, muted }) {
  return [
    unseen && control(".button", "ack", target, icon("seen"), "Acknowledge"),
    acceptable && control(".button", "accept", target, icon("ok"), "This was expected"),
    control(".button", muted ? "unmute" : "mute", target, icon("muted"), muted ? "Unmute" : "Mute"),
  ];
}

function streamControls(stream) {
  const target = { stream: stream.name };
  const state = {
    unseen: stream.alarm && !stream.acknowledged,
    acceptable: stream.alarm ?? stream.settled,
    muted: isIn(stream, "muted"),
  };
  return h(
    "div.tools",
    answerButtons(target, state),
    control(".button", "settings", target, icon("settings"), "Settings"),
  );
}

Object.assign(actions, {
  ack: (target) => act("ack", selection(target), ({ ack }) => `Acknowledged${howMany(ack)}.`),
  unmute: (target) => act("unmute", selection(target), ({ unmute }) => `Unmuted${howMany(unmute)}.`),
  accept: (target) =>
    act(
      "accept",
      selection(target),
      ({ accept }) => `Accepted${howMany(accept)}. The present now counts as normal.`,
    ),

  mute({ stream, incident }) {
    const chosen = selection({ stream, incident });
    const spans = Object.entries(MUTE_SPANS).map(([span, words], at) =>
      h(
        "label.choice",
        h("input", { type: "radio", name: "span", value: span, checked: at === 0 && "" }),
        words,
      ),
    );
    const body = [
      h("p.quiet", "No notifications, and nothing red. Readings, records and alarm events go on."),
      h("div.choices", { role: "radiogroup", "aria-label": "For" }, spans),
      field("Or for", textInput("other", { placeholder: "30m, 12h, 90d" })),
    ];
    openDialog(
      incident ? "Mute this incident's streams" : "Mute this stream",
      body,
      submitButton(".primary", "Mute"),
      async ({ span, other }) => {
        const { mute } = await command("mute", {
          ...chosen,
          for: other.trim() || span,
        });
        toast(`Muted${howMany(mute)} for ${other.trim() || MUTE_SPANS[span]}.`);
      },
    );
  },

  locked() {
    openDialog("Changes from here need a token", [
      h(
        "p",
        "This monitor has no token, and can be reached from other machines or through a proxy. So its page only shows.",
      ),
      h(
        "p",
        prose(
          "Start it with `RECORD_MONITOR_TOKEN` or `--token-file`, and give that as the password when the browser asks. The commands on its own machine work without.",
        ),
      ),
    ]);
  },
});
