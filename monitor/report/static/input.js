// What the service is connected to, and why some topics gave nothing.

const MOST_TOPICS = 100;

function inputView(route, data) {
  return [
    pageHead("Input", "What arrives from the broker, and what was left out.", importButton()),
    connection(data),
    data.notices.map(identityNotice),
    emptyTopics(data),
  ];
}

/** In place of the overview, until there is a stream. */
function waiting(data) {
  const { status, messages } = data;
  const [title, subtitle] = messages
    ? ["No numbers yet", "Messages are arriving, but none has held a reading."]
    : status.problem
      ? ["Waiting for the broker", "Streams appear here once it is connected."]
      : ["Waiting for the first reading", "A stream appears here as soon as a number is published."];
  return [
    pageHead(title, subtitle, importButton()),
    connection(data),
    data.notices.map(identityNotice),
    data.topics.length > 0 && emptyTopics(data),
    firstSteps(status),
  ];
}

function connection({ status, messages, skipped }) {
  const left = Object.entries(skipped).map(([reason, number]) =>
    h("span.line", h("code", reason), ` ${count(number)}`),
  );
  return h(
    "dl.card.facts.connection",
    fact(
      "Broker",
      h("code", status.broker),
      h(
        "span.line",
        status.connected ? badge("good", "ok", "Connected") : badge("bad", "warning", "Not connected"),
      ),
    ),
    fact(
      "Topic filters",
      status.filters.map((filter) => h("span.line", h("code", filter))),
    ),
    fact("Messages since start", count(messages)),
    fact("Left out", left.length ? left : "Nothing"),
  );
}

function emptyTopics({ topics, status }) {
  if (!topics.length)
    return blank("Nothing to explain", "A topic is listed here when its messages give no reading.");
  const byName = topics.slice(0, MOST_TOPICS).sort((a, b) => (a.topic < b.topic ? -1 : 1));
  const rows = byName.map((topic) =>
    h(
      "tr",
      { "data-key": topic.topic },
      h("td.stream", h("bdi.name", topic.topic)),
      h("td.why", prose(topic.detail)),
      h("td.latest", count(topic.messages), h("span.line.quiet", spellAge(status.now - topic.last_seen))),
    ),
  );
  const extent =
    topics.length > MOST_TOPICS ? `the latest ${MOST_TOPICS}; /api/skipped has more` : count(topics.length);
  return card(
    "topics",
    "Topics that gave nothing",
    extent,
    table("rows topics", { stream: "Topic", why: "Why", latest: "Messages" }, rows),
  );
}

function firstSteps({ broker, filters }) {
  const [, host, port] = broker.match(/^mqtt:\/\/\[?(.*?)\]?:(\d+)$/) ?? [];
  const topic = filters[0].replaceAll("+", "test").replace("#", "test/temperature");
  const quoted = /^[\w/.-]+$/.test(topic) ? topic : `'${topic.replaceAll("'", "'\\''")}'`;
  return h(
    "section.card.steps",
    h("h2", "Try it"),
    host && [
      h("p.quiet", "Publish a number:"),
      h("pre", `mosquitto_pub -h ${host} -p ${port} -t ${quoted} -m 21.5`),
    ],
    h("p.quiet", "See how a payload is read:"),
    h("pre", `echo '{"temperature": 21.5}' | record-monitor decode --topic ${quoted}`),
  );
}
