// The view of all streams: open episodes, every stream and regional total, and past episodes.

const FIRST_EPISODES = 6;
const URGENCY = ["raised", "early", "quiet", "learning"];
const FEEDS = ["silent", "gaps", "low", "unknown", "sound"];

const latestRatio = (row) =>
  row.count != null && row.expected > 0 ? row.count / row.expected : null;
const urgency = (row) => URGENCY.indexOf(row.status);

// Why silence would mean nothing, if it would.
function notJudging() {
  if (!network.streams.length) return "No streams yet";
  if (network.streams.every((row) => row.feed === "silent")) return "No recent data to judge";
  const learning = network.streams.every((row) => row.status === "learning");
  return learning ? "Still learning what is normal" : null;
}

function learningWords() {
  const learning = network.streams.filter((row) => row.status === "learning").length;
  const text = `${counted(learning, "stream")} cannot be judged yet, for want of a baseline.`;
  return learning > 0 && el("p.soft", text);
}

function lastEpisodeWords() {
  const [last] = network.past_episodes;
  if (network.open_episodes.length || !last) return null;
  const link = streamLink(last, streamName(last), last.first_period);
  return el("p", "The last episode was ", link, `, from ${period(last.first_period)}.`);
}

function streamTable(rows) {
  const regional = Boolean(rows[0].level);
  const named = (row) => [
    streamLink(row),
    (row.feed !== "sound" || row.blind) && el("span.narrow", feedMark(row)),
  ];
  const columns = [
    { title: regional ? "Region" : "Stream", kind: "name", cell: named, sort: streamName },
    { title: "Status", cell: (row) => statusMark(row.status), sort: urgency },
    { title: "Trend", kind: "optional", cell: (row) => sparkline(row) },
    {
      title: `Last ${periodNoun()}`,
      kind: "number optional",
      cell: latestCount,
      sort: (row) => row.count,
    },
    {
      title: "Expected",
      kind: "number optional",
      cell: (row) => estimate(row.expected),
      sort: (row) => row.expected,
    },
    {
      title: "Ratio",
      kind: "number",
      cell: (row) => [
        times(latestRatio(row)),
        el("small.narrow", `${latestCount(row)} / ${estimate(row.expected)}`),
      ],
      sort: latestRatio,
    },
    {
      title: "Episodes",
      kind: "number optional",
      cell: (row) => number(row.episodes),
      sort: (row) => row.episodes,
    },
    regional
      ? { title: "Level", kind: "optional", cell: (row) => row.level, sort: (row) => row.level }
      : { title: "Feed", kind: "optional", cell: feedMark, sort: (row) => FEEDS.indexOf(row.feed) },
  ];
  return table(
    regional ? "regions" : "streams",
    columns,
    sorted(rows, urgency),
    regional ? 10 : 25,
  );
}

// The figure of a network's only stream, which the first view shows at once.
function aloneSection(alone) {
  const current = alone?.episodes.find((episode) => episode.status !== "resolved");
  return alone ? figureSection(alone, current) : [];
}

function streamsView(alone) {
  const { open_episodes: open, past_episodes: past, past_episodes_total: total } = network;
  const { streams, regions } = network;
  const [plotted, drawing] = aloneSection(alone);
  const calm = notJudging() ?? "No stream is in alarm";
  const nodes = [
    el("h1", open.length ? `${counted(open.length, "stream")} in alarm` : calm),
    feedVerdict(),
    learningWords(),
    lastEpisodeWords(),
    cards("episodes", open, episodeCard, FIRST_EPISODES),
    plotted,
    streams.length
      ? searched("Streams", "Find a facility or syndrome", streams, streamName, streamTable)
      : el("p.soft", "A stream appears when its first period closes."),
    regions.length > 0 &&
      searched("Regional totals", "Find a region", regions, streamName, streamTable),
    past.length > 0 &&
      section(
        ["Past episodes ", el("small", outOf(past.length, total))],
        episodeTable("past", past),
      ),
    network.settings && settingsSection(),
  ];
  return [nodes, drawing];
}
