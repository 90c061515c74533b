// The first view: the open incidents by rank, beside the map, and then the past ones.

const FIRST_INCIDENTS = 4;
const LONGEST_RECURRENCE = 365000; // days, past which the figure means little
const VERDICTS = {
  outbreak: ["Outbreak", "It is real. Its periods stay out of the baseline."],
  watching: ["Watching", "Seen, and too soon to say."],
  "false-alarm": ["False alarm", "Chance, or nothing that matters."],
  "data-problem": ["Data problem", "The feed was wrong. Its periods are not learnt or judged."],
};
const KINDS = { surge: "Surge", cluster: "Cluster", region: "Regional rise", case: "Single case" };

const allIncidents = () => [...(network.open_incidents ?? []), ...(network.past_incidents ?? [])];
const incidentRatio = ({ count, expected }) =>
  count != null && expected > 0 ? count / expected : null;
const dismissed = (one) => ["false-alarm", "data-problem"].includes(one.verdict) && !one.grown;

function incidentName({ syndrome, facilities, region, level }) {
  const what = syndrome === "all" ? "All visits" : capital(syndrome);
  if (region && facilities.length > 1)
    return `${what} ${level === "all" ? "across the network" : `in ${region}`}`;
  return facilities.every((name) => name === "all") ? what : `${what} at ${some(facilities, 2)}`;
}

const incidentLink = (one, text = incidentName(one)) =>
  el("a", { href: `#${new URLSearchParams({ incident: one.incident })}` }, text);

function verdictMark({ verdict, grown }) {
  if (!verdict) return live && el("span.verdict.unreviewed", "Not reviewed");
  return el(`span.verdict.${verdict}`, VERDICTS[verdict][0], grown && ", but has grown");
}

function recurrence(days) {
  if (days == null) return "–";
  if (days >= LONGEST_RECURRENCE) return "1,000+ years";
  return days < 730 ? counted(Math.round(days), "day") : counted(Math.round(days / 365), "year");
}

function incidentFacts(one) {
  const ratio = incidentRatio(one);
  const size = one.kind === "case" || ratio == null ? shown(one.count) : `${times(ratio)} normal`;
  const against = one.expected == null ? "" : ` against ${estimate(one.expected)} expected`;
  const days = one.status === "resolved" ? one.peak_recurrence_days : one.recurrence_days;
  return [
    one.kind === "case" || ratio == null
      ? fact("Visits", el("span.size", size), against)
      : fact("Rise", el("span.size", size), number(one.count) + against),
    fact("Since about", period(one.change_start), `known ${moment(one.opened_at, false)}`),
    days != null && fact("By chance once in", recurrence(days), "in the whole network"),
  ];
}

// Workers that have lost their state never resolve what was open then.
function forgottenWords({ known_at: known }) {
  const age = instant(lastClosed() ?? known) - instant(known);
  const text = `⚠ No news of it since ${day(known)}. The workers may no longer know of it.`;
  return (
    live && age > Math.max(30 * DAY, 8 * network.period_seconds) && el("p.mark.gaps.small", text)
  );
}

function incidentCard(one, index) {
  const troubled = one.facilities.filter((name) => inTrouble(feedOf(name)));
  return el(
    `article.card.incident.${dismissed(one) ? "resolved" : "open"}`,
    el("div.heading", el("h3", el("span.rank", index + 1), incidentLink(one)), verdictMark(one)),
    el("p.message", one.message),
    el("dl.facts.wide", incidentFacts(one)),
    forgottenWords(one),
    troubled.length > 0 && el("p.mark.gaps.small", `⚠ Check the feed of ${some(troubled)}.`),
  );
}

function incidentTable(incidents) {
  const by = (title, kind, sort, cell) => ({ title, kind, sort, cell: (one) => cell(sort(one)) });
  const named = (one) => [
    incidentLink(one),
    one.merged_into && el("small", " merged into another"),
  ];
  const outcome = (one) => (one.verdict || !one.merged_into) && verdictMark(one);
  const columns = [
    { title: "Incident", kind: "name", cell: named, sort: incidentName },
    {
      title: "Opened",
      kind: "time",
      cell: (one) => day(one.opened_at),
      sort: (one) => instant(one.opened_at),
    },
    by("Facilities", "number optional", (one) => one.facilities.length, number),
    by("Count", "number optional", (one) => one.count, shown),
    by("Ratio", live ? "number optional" : "number", incidentRatio, times),
    by("By chance once in", "number optional", (one) => one.peak_recurrence_days, recurrence),
    live && { title: "Verdict", cell: outcome, sort: (one) => one.verdict },
  ];
  return table("past-incidents", columns.filter(Boolean), incidents, 10);
}

// How many incidents proved real: of those that have been decided, the outbreaks.
function trackRecord() {
  const { verdicts } = network;
  const decided = verdicts.outbreak + verdicts["false-alarm"] + verdicts["data-problem"];
  const real = decided ? `${number(verdicts.outbreak)} of ${number(decided)}` : "–";
  const share = decided && `${Math.round((100 * verdicts.outbreak) / decided)}% of those decided`;
  const files = ["incidents", "reviews"].map((name) =>
    el("a", { href: `${name}.csv`, download: `${name}.csv` }, `${name}.csv`),
  );
  return el(
    "section",
    { id: "verdicts" },
    el("div.heading", el("h2", "Verdicts"), el("span.buttons.soft", "Download", files)),
    el(
      "dl.panel.facts.wide",
      fact("Proved real", real, share || "none is decided yet"),
      fact("False alarms", number(verdicts["false-alarm"])),
      fact("Data problems", number(verdicts["data-problem"])),
      fact("Watching", number(verdicts.watching)),
      fact("Not reviewed", number(verdicts.unreviewed)),
    ),
  );
}

function incidentsHeadline() {
  const open = network.open_incidents.length;
  return open ? counted(open, "open incident") : (notJudging() ?? "No open incident");
}

function incidentsView(alone) {
  const { open_incidents: open, past_incidents: past, past_incidents_total: total } = network;
  const { open_episodes: episodes } = network;
  const [plotted, drawing] = aloneSection(alone);
  const map = mapPanel(
    open.map((one, i) => ({ ...one, rank: i + 1 })).filter((one) => !dismissed(one)),
  );
  const last = past.find((one) => !one.merged_into);
  const calm = el(
    "div.card.calm",
    el("p", notJudging() ?? "Nothing stands out from the network's usual visits."),
    last && el("p", "The last incident was ", incidentLink(last), `, from ${day(last.opened_at)}.`),
  );
  const list = open.length ? cards("incidents", open, incidentCard, FIRST_INCIDENTS) : calm;
  const nodes = [
    el("h1", incidentsHeadline()),
    feedVerdict(),
    learningWords(),
    el(map ? "div.beside" : "div.ranked", el("div.ranked", list), map),
    plotted,
    episodes.length > 0 &&
      section(
        ["Streams in alarm ", el("small", number(episodes.length))],
        el(
          "p.soft",
          "These are evidence. An incident opens when the evidence is rare for the whole network.",
        ),
        alarmTable(episodes),
      ),
    live && total + open.length > 0 && trackRecord(),
    past.length > 0 &&
      section(["Past incidents ", el("small", outOf(past.length, total))], incidentTable(past)),
  ];
  return [nodes, drawing];
}
