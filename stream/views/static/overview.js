// The first view: open episodes, every stream, past episodes, data quality and settings.

const URGENCY = ["raised", "early", "quiet", "learning"];
const FEEDS = ["silent", "gaps", "low", "unknown", "sound"];

const latestRatio = (row) =>
  row.count != null && row.expected > 0 ? row.count / row.expected : null;
const urgency = (row) => URGENCY.indexOf(row.status);

function headline() {
  const open = network.open_episodes.length;
  if (open) return `${counted(open, "stream")} in alarm`;
  if (!network.streams.length) return "No streams yet";
  if (network.streams.every((row) => row.status === "learning"))
    return "Still learning what is normal";
  return "No stream is in alarm";
}

function calmWords() {
  const learning = network.streams.filter((row) => row.status === "learning").length;
  const [last] = network.past_episodes;
  return [
    learning > 0 &&
      el("p.soft", `${counted(learning, "stream")} cannot be judged yet, for want of a baseline.`),
    !network.open_episodes.length &&
      last &&
      el(
        "p",
        "The last episode was ",
        streamLink(last, streamName(last), last.first_period),
        `, from ${period(last.first_period)}.`,
      ),
  ];
}

function streamTable(filter) {
  const words = filter.toLowerCase().split(/\s+/);
  const rows = network.streams.filter((row) =>
    words.every((word) => streamName(row).toLowerCase().includes(word)),
  );
  if (!rows.length)
    return el(
      "p.soft",
      filter ? "No stream has such a name." : "A stream appears when its first period closes.",
    );
  const named = (row) => [
    streamLink(row),
    row.feed !== "sound" && el("span.narrow", feedMark(row)),
  ];
  const columns = [
    { title: "Stream", kind: "name", cell: named, sort: streamName },
    { title: "Status", cell: (row) => statusMark(row.status), sort: urgency },
    { title: "Trend", kind: "optional", cell: (row) => sparkline(row) },
    {
      title: `Last ${periodNoun()}`,
      kind: "number optional",
      cell: (row) => number(row.count),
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
        el("small.narrow", `${number(row.count)} / ${estimate(row.expected)}`),
      ],
      sort: latestRatio,
    },
    {
      title: "Episodes",
      kind: "number optional",
      cell: (row) => number(row.episodes),
      sort: (row) => row.episodes,
    },
    { title: "Feed", kind: "optional", cell: feedMark, sort: (row) => FEEDS.indexOf(row.feed) },
  ];
  return table("streams", columns, sorted(rows, urgency));
}

function streamsSection() {
  const choice = chosen("filter", { text: "" });
  const list = el("div", streamTable(choice.text));
  const oninput = (event) => {
    choice.text = event.target.value;
    list.replaceChildren(streamTable(choice.text));
  };
  const label = "Find a facility or syndrome";
  const search = el("input", {
    id: "find",
    type: "search",
    size: 28,
    placeholder: label,
    "aria-label": label,
    value: choice.text,
    oninput,
  });
  const title = el("h2", "Streams ", el("small", number(network.streams.length)));
  return el("section", el("div.heading", title, network.streams.length > 5 && search), list);
}

// Returns the nodes, and what to do once they are on the page. A stream that is `alone` is drawn.
function overviewView(alone) {
  const { open_episodes: open, past_episodes: past, past_episodes_total: total } = network;
  const cut = total > past.length ? `the latest ${number(past.length)} of ` : "";
  const current = alone?.episodes.find((episode) => episode.status !== "resolved");
  const [plotted, drawing] = alone ? figureSection(alone, current) : [];
  const nodes = [
    el("h1", headline()),
    feedVerdict(),
    calmWords(),
    episodeCards(open),
    plotted,
    streamsSection(),
    past.length > 0 &&
      el(
        "section",
        el("div.heading", el("h2", "Past episodes ", el("small", cut + number(total)))),
        episodeTable("past", past, true),
      ),
    qualitySection(),
    network.settings && settingsSection(),
  ];
  return [nodes, drawing];
}
