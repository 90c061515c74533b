// The view of the feeds: whether each facility's data comes, how late, and whether it can be judged.

const TROUBLES = {
  silent: "No recent data",
  absent: "Never heard from",
  rejected: "Many records rejected",
  blind: "Cannot see a rise",
  gaps: "Recent feed outage",
  low: "Total visits unusually low",
  slow: "Later than usual",
  lagging: "Slow feed",
  warned: "Feed warning",
};

const feedOf = (facility) => network.feedOf.get(facility.toLowerCase());
// A table of places may list more facilities than ever report, so that alone is no trouble.
const inTrouble = (feed) => Boolean(feed?.troubles.some((trouble) => trouble !== "absent"));
const isSlow = (feed) => (feed.record?.complete ?? 1) < 0.9;
const warmingUp = (feed) => feed.learning.length > 0 && feed.learning.length >= feed.streams;

const lastClosed = () =>
  sorted(network.feeds, (feed) => feed.last_closed && instant(feed.last_closed), true)[0]
    ?.last_closed;

function troubleMarks(feed, most) {
  if (!feed) return "–";
  if (feed.troubles.length) {
    return feed.troubles.slice(0, most).map((one) => el("div.mark.gaps", `⚠ ${TROUBLES[one]}`));
  }
  return warmingUp(feed)
    ? el("span.mark.learning", "Warming up")
    : el("span.mark.sound", isSlow(feed) ? "✓ Sound, but slow" : "✓ Sound");
}

// The line under a headline. Each facility is named once, for its worst trouble.
function feedVerdict() {
  const feeds = network.feeds.filter((feed) => !feed.troubles.includes("absent"));
  const worst = grouped(feeds.filter(inTrouble), (feed) => feed.troubles[0]);
  const troubles = Object.keys(TROUBLES)
    .filter((trouble) => worst.has(trouble))
    .map((trouble) => {
      const names = worst
        .get(trouble)
        .map((feed) => feed.facility)
        .filter((name) => name !== "all");
      const text = `⚠ ${TROUBLES[trouble]}${names.length ? ` at ${some(names)}` : ""}.`;
      return [el("a.mark.gaps", { href: "#view=feeds" }, text), " "];
    });
  const all = feeds.length === 1 ? "The feed is" : `All ${number(feeds.length)} feeds are`;
  const closed = !troubles.length && lastClosed();
  return el(
    "p",
    troubles,
    closed && el("span.mark.sound", `✓ ${all} sound through ${period(closed)}. `),
    rejectedWords(),
  );
}

// What the feed's record says beyond its figures, in sentences.
function feedNotes({ record, learning, streams, troubles, last_closed: closed }) {
  const names = (syndromes) =>
    some(
      syndromes.map((syndrome) => syndromeName({ syndrome })),
      5,
    );
  return [
    // Messages may still come, and be only history.
    troubles.includes("silent") && record && closed && `Last closed: ${period(closed)}.`,
    learning.length > 0 && learning.length < streams && `Warming up: ${names(learning)}.`,
    record?.too_old > 0 && `${counted(record.too_old, "message")} too old to use.`,
    ...(record?.warnings ?? []),
  ].filter(Boolean);
}

// Each figure's title, value, and smaller words, which the table and a stream's page share.
const FEED_FIGURES = [
  {
    title: "Last message",
    sort: (feed) => feed.silence_seconds,
    value: ({ record, silence_seconds: silence }) => {
      const last = record.last_received ?? record.last_event;
      return !last ? "–" : live ? `${duration(silence)} ago` : moment(last, false);
    },
    note: ({ record: { usual_silence_seconds: usual } }) =>
      usual != null && `usual gap ≤ ${duration(usual)}`,
  },
  {
    title: "Delay",
    sort: (feed) => feed.record?.median_delay_seconds,
    value: ({ record }) => duration(record.median_delay_seconds),
    note: ({ record, troubles }) =>
      record.slow_delay_seconds != null &&
      `90% within ${duration(record.slow_delay_seconds)}` +
        (troubles.includes("slow") ? `, usually ${duration(record.usual_slow_delay_seconds)}` : ""),
  },
  {
    title: "Complete",
    sort: (feed) => feed.record?.complete,
    value: ({ record }) => percent(record.complete),
    note: (feed) => isSlow(feed) && "at the close",
  },
  {
    title: "Late visits",
    sort: (feed) => feed.record?.late,
    value: ({ record }) => shown(record.late),
    note: ({ record: { late, visits } }) =>
      late > 0 && visits > 0 && `${percent(late / visits)} of all`,
  },
  {
    title: "Late syndromes",
    sort: (feed) => feed.record?.late_syndromes,
    value: ({ record }) => shown(record.late_syndromes),
  },
  {
    title: "Rejected",
    sort: (feed) => feed.record?.rejected,
    value: ({ record }) => shown(record.rejected),
  },
];

function feedPanel(feed) {
  if (!feed?.record) return null;
  const facts = FEED_FIGURES.map(({ title, value, note }) =>
    fact(title, value(feed), note?.(feed)),
  );
  const notes = feedNotes(feed).map((text) => el("p.soft", text));
  return section("The facility's feed", el("div.panel", el("dl.facts.wide", facts), notes));
}

function feedTable(feeds) {
  const rank = (feed) => {
    const index = Object.keys(TROUBLES).indexOf(feed.troubles[0]);
    return inTrouble(feed) ? index : index < 0 ? 99 - 2 * warmingUp(feed) - isSlow(feed) : 100;
  };
  const named = ({ facility }) => {
    const row = rowOf({ facility, syndrome: "all" });
    return row ? streamLink(row, facility) : facility;
  };
  const state = (feed) => [troubleMarks(feed), feedNotes(feed).map((text) => el("small", text))];
  const figures = FEED_FIGURES.map(({ title, sort, value, note }) => ({
    title,
    sort,
    kind: "number",
    cell: (feed) => (feed.record ? [value(feed), note?.(feed) && el("small", note(feed))] : "–"),
  }));
  const closed = (feed) => (feed.last_closed ? period(feed.last_closed) : "–");
  const columns = [
    { title: "Facility", kind: "name", cell: named, sort: (feed) => feed.facility },
    { title: "State", kind: "name state", cell: state, sort: rank },
    ...(network.feeds.some((feed) => feed.record)
      ? figures
      : [{ title: "Last closed", cell: closed }]),
  ];
  const node = table("feeds", columns, sorted(feeds, rank));
  node.classList.add("stacked");
  return node;
}

function feedsView() {
  const troubled = network.feeds.filter(inTrouble).length;
  const calm = network.feeds.length ? "No feed is in trouble" : "No feeds yet";
  return [
    [
      el("h1", troubled ? `${counted(troubled, "feed")} in trouble` : calm),
      feedVerdict(),
      network.feeds.length > 0 &&
        searched(
          "Facilities",
          "Find a facility",
          network.feeds,
          (feed) => feed.facility,
          feedTable,
        ),
      qualitySection(),
    ],
  ];
}
