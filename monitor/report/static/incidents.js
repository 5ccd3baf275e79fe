// Incidents: alarms and silences that belong together, the likeliest cause first.

const MEMBERS_AT_FIRST = 3;

const unfolded = new Set(); // the incidents whose every stream is shown

function leadingIncidents({ incidents, incident_count: all, status }) {
  const more = h(
    "div.card-foot",
    h("a.more", { href: link({ view: "incidents" }) }, `${count(all - incidents.length)} more`),
  );
  return incidents.length > 0 && incidentList(incidents, status.now, all > incidents.length && more);
}

function incidentHistory(route, { incidents, total, status }) {
  return [
    pageHead(
      "Incidents",
      "Alarms and silences that began together, or on one device. The open ones come first.",
    ),
    total
      ? incidentList(incidents, status.now)
      : blank(
          status.now ? "No incidents yet" : "No incidents",
          status.now ? "They appear here as alarms fire." : "Nothing fired in this replay.",
        ),
    pager(route, total),
  ];
}

function incidentList(incidents, now, foot) {
  return h(
    "section.card",
    { "data-key": "incidents", "aria-label": "Incidents" },
    h(
      "ul.incidents",
      incidents.map((it) => incidentItem({ ...it, cause: it.cause && withEnd(it.cause, it.cause_end) }, now)),
    ),
    foot,
  );
}

function incidentItem(incident, now) {
  const { id, members, size, ongoing, settled, firing, muted, acknowledged, cause, lead } = incident;
  const memberLink = (member) =>
    h(
      "a",
      { href: link({ stream: member.name, alarm: member.alarm, since: !member.alarm && incident.time }) },
      streamName(member),
    );
  const others = members.slice(1, unfolded.has(id) ? undefined : 1 + MEMBERS_AT_FIRST);
  const hidden = size - 1 - others.length;
  const answers = { unseen: firing > 0 && !acknowledged, acceptable: firing + settled.length > 0, muted };
  const improving = cause && lead && size === 1 && firing && isImproving(cause, lead);
  return h(
    "li",
    {
      "data-key": id,
      class: ongoing + settled.length > 0 && !muted && (improving ? "good" : firing ? "bad" : "wary"),
    },
    h("div.state", incidentBadges(incident)),
    h(
      "div.story",
      h("h2", memberLink(members[0]), size > 1 && h("span.tag", "likeliest cause")),
      h("p", causeOf(incident, now)),
      h("p.quiet.timing", incidentTiming(incident, now)),
      size > 1 &&
        h(
          "p.members",
          h("span.quiet", "With "),
          others.map((member) => [memberLink(member), " "]),
          hidden > 0 &&
            (unfolded.has(id)
              ? h("span.quiet", `and ${count(hidden)} more`)
              : button(".link", "unfold", { id }, `and ${count(hidden)} more`)),
        ),
    ),
    source.live && ongoing + settled.length > 0 && h("div.tools", answerButtons({ incident: id }, answers)),
  );
}

function incidentBadges({
  cause,
  lead,
  ongoing,
  settled,
  firing,
  silent,
  muted,
  acknowledged,
  status,
  size,
}) {
  const itsOwn = cause && lead?.alarm?.id === cause.id;
  const over =
    size === 1 && cause?.end
      ? badge("plain", "ok", outcomeOf(cause.end)[0])
      : badge("plain", "ok", status === "firing" ? "Quiet" : "Ended");
  return h(
    "span.badges",
    firing > 0 &&
      (itsOwn
        ? alarmBadge(lead.alarm, { ...lead, acknowledged }, true)
        : badge(muted ? "hushed" : "bad", "warning", "Firing")),
    silent > 0 && badge(muted ? "hushed" : "wary", "silent", "Silent"),
    settled.length > 0 && badge(muted ? "hushed" : "wary", "settled", "Settled"),
    !ongoing && !settled.length && over,
    acknowledged && badge("plain", "seen", "Seen"),
    muted && badge("plain", "muted", "Muted"),
  );
}

/** In the viewer's zone where the alarm is at hand, and else in the service's words. */
function causeOf({ cause, lead, ongoing, message }, now) {
  if (cause && lead)
    return [
      lead.alarm?.id !== cause.id && `${wordFor(cause, lead)}: `,
      change(cause, lead),
      h("span.quiet", cause.end ? " from " : " since ", spellWhen(cause.onset_time, cause.onset_index, now)),
      provisionalTag(cause),
      lead.alarm?.id === cause.id && forecastLine(lead),
    ];
  return ongoing && lead && isIn(lead, "silent") ? `Last heard ${lastHeardOf(lead, now)}` : h("bdi", message);
}

function incidentTiming({ time, end_time: end, size, alarms, ongoing, cause }, now) {
  return [
    (time || cause) && `Opened ${time ? "" : "at "}${spellWhen(time, cause?.index, now)}`,
    end && `ended ${spellWhen(end, 0, now)}`,
    Math.max(alarms, size) > 1 && (size > 1 ? counted(size, "stream") : `${count(alarms)} events`),
    size > 1 && ongoing > 0 && ongoing < size && `${count(ongoing)} not yet over`,
  ]
    .filter(Boolean)
    .join(" · ");
}

Object.assign(actions, {
  unfold({ id }) {
    unfolded.add(id);
    draw();
  },
});
