// The view of one stream.

const MOST_PERIODS_AT_FIRST = 2000;
const KEY = [
  ["count", "", "Count"],
  ["expected", "", "Expected"],
  ["band", "", "Usual range (95%)"],
  ["signal", "▲", "Signal"],
  ["episode", "", "Episode"],
  ["start", "", "Estimated start"],
  ["limit", "", "Limit"],
  ["gap", "✖", "Feed outage"],
];

// One node for all streams, so that a live update redraws it in place.
const figure = el("div", {
  id: "figure",
  role: "img",
  "aria-label": "Counts and charts; the numbers follow in a table",
});
let onZoom;

// The latest early alarm of a period that has not closed.
function runningAlarm(stream) {
  const closed = stream.period_start.length ? instant(stream.period_start.at(-1)) : -Infinity;
  return stream.alarms.findLast(
    (alarm) => alarm.status === "early" && instant(alarm.period_start) > closed,
  );
}

// Named stretches of time to look at. The first is shown unless another is chosen.
function stretches(stream, episode, at) {
  const step = network.period_seconds * 1000;
  const [first, last] = [
    stream.clock[0] - step,
    stream.clock.at(-1) + (runningAlarm(stream) ? 2 : 1) * step,
  ];
  const context = (innerWidth < 700 ? 28 : 56) * step;
  const around = (from, to) => [
    Math.max(first, wallClock(from) - context),
    Math.min(last, to ? wallClock(to) + context / 4 : last),
  ];
  const named = {};
  if (episode) named.Episode = around(episode.change_start, episode.resolved_period);
  else if (at) named.Linked = around(at, at);
  if (last - first > 2.5 * context) named.Recent = [last - 2 * context, last];
  named.All = [first, last];
  return Object.fromEntries(Object.entries(named).filter(([, [from, to]]) => from < to));
}

function figureSection(stream, episode, at) {
  if (!stream.clock.length) return [];
  const named = stretches(stream, episode, at);
  const choice = chosen(`range ${location.hash}`, { range: null });
  // A replay with nothing to point at is about its whole history.
  const whole = !live && !episode && !at && stream.periods <= MOST_PERIODS_AT_FIRST;
  const wanted = choice.range ?? (whole ? "All" : Object.keys(named)[0]);
  const [from, to] = Array.isArray(wanted) ? wanted : (named[wanted] ?? named.All);
  const look = (range) => {
    choice.range = range;
    show();
  };
  const button = (text, range, more) =>
    el("button", { id: `look-${text}`, onclick: () => look(range), ...more }, text);
  const pan = (text, label, shift) =>
    button(text, [from + shift, to + shift], {
      "aria-label": label,
      title: label,
      disabled: shift ? null : "",
    });
  const buttons = el(
    "div.buttons",
    pan("←", "Earlier", Math.min(0, Math.max((from - to) / 2, named.All[0] - from))),
    Object.keys(named).map((name) =>
      button(name, name, { "aria-pressed": String(name === wanted) }),
    ),
    pan("→", "Later", Math.max(0, Math.min((to - from) / 2, named.All[1] - to))),
  );
  const drawing = async () => {
    const fresh = !onZoom;
    onZoom = look;
    await drawFigure(figure, stream, episode, [from, to]);
    if (fresh) figure.on("plotly_relayout", zoomed);
  };
  const keys = KEY.filter(([kind]) => kind !== "gap" || stream.quality.some(Boolean));
  const cut = stream.periods > stream.clock.length;
  const pooled = poolLength([from, to]) > network.period_seconds && poolLength([from, to]);
  const title = pooled
    ? `Count each ${periodNoun()}, averaged by ${periodNoun(pooled)}`
    : `Count each ${periodNoun()}`;
  const section = el(
    "section.panel.plotted",
    el("div.heading", el("h2", title), buttons),
    el(
      "ul.key.soft",
      keys.map(([kind, sign, text]) => el("li", el(`i.${kind}`, sign), text)),
    ),
    figure,
    cut &&
      el(
        "p.soft",
        `To stay small, this report has ${number(stream.clock.length)} of the stream's ${number(stream.periods)} periods: the latest, and those around its latest episodes. points.csv has them all.`,
      ),
    stream.baseline && el("p.soft", `The baseline at the end: ${stream.baseline}`),
    fold("numbers", "The numbers", numberTable(stream, from, to)),
  );
  return [section, drawing];
}

function zoomed(change) {
  const ends = Object.entries(change).filter(([name]) => /^xaxis\d*\.range\[/.test(name));
  const range = ends.map(([, text]) =>
    wallClock(`${text.replace(" ", "T")}${"0000-01-01T00:00:00".slice(text.length)}`),
  );
  if (range.length === 2) onZoom(range);
}

function numberTable(stream, from, to) {
  const rows = [...stream.clock.keys()].filter(
    (i) => stream.clock[i] >= from && stream.clock[i] <= to,
  );
  const band = (i) => expectedBand(stream.expected[i], stream.dispersion[i]);
  const judged = (chart, i) =>
    chart.statistic[i] == null
      ? "–"
      : `${chart.signal[i] ? "▲ " : ""}${number(chart.statistic[i])} / ${number(chart.limit[i])}`;
  const columns = [
    { title: "Period", kind: "time", cell: (i) => period(stream.period_start[i]) },
    {
      title: "Count",
      kind: "number",
      cell: (i) => [stream.quality[i] && `(${stream.quality[i]}) `, number(stream.count[i])],
    },
    { title: "Expected", kind: "number", cell: (i) => estimate(stream.expected[i]) },
    {
      title: "Usual range",
      kind: "number",
      cell: (i) =>
        band(i)[0] == null
          ? "–"
          : band(i)
              .map((n) => number(n))
              .join(" to "),
    },
    ...stream.charts.map((chart) => ({
      title: `${chart.detector} / limit`,
      kind: "number",
      cell: (i) => judged(chart, i),
    })),
  ];
  return table("numbers-table", columns, rows.reverse(), 14);
}

// Of an episode that is over, what matters is how the feed was then.
function feedThen(stream, episode) {
  const [from, to] = [episode.change_start, episode.resolved_period].map(wallClock);
  const flawed = stream.quality.filter(
    (flaw, i) => flaw && stream.clock[i] >= from && stream.clock[i] <= to,
  ).length;
  const mark = flawed ? el("span.mark.gaps", "⚠ Outage") : el("span.mark.sound", "✓ No outage");
  return fact(
    "Feed at the time",
    mark,
    flawed > 0 && `${counted(flawed, periodNoun())} missing or partial`,
  );
}

function summaryCard(stream, row, episode) {
  const against =
    row.expected == null ? "no expected number yet" : `against ${estimate(row.expected)} expected`;
  const facts = [
    episode && episodeFacts(episode),
    episode?.resolved_period
      ? fact(
          "Resolved",
          period(episode.resolved_period),
          `last signal ${period(episode.last_signal, false)}`,
        )
      : row.period_start &&
        fact(
          `Last ${periodNoun()}`,
          row.count == null ? "No data" : number(row.count),
          `${against}, ${period(row.period_start, false)}`,
        ),
    episode?.resolved_period
      ? feedThen(stream, episode)
      : fact(
          "Feed",
          feedMark(row),
          row.feed === "sound" && `through ${period(row.period_start, false)}`,
        ),
  ];
  return el(`div.card.${episode?.status ?? "calm"}`, el("dl.facts.wide", facts));
}

// Returns the nodes, and what to do once they are on the page.
function streamView(stream, at) {
  const row = network.rows.get(keyOf(stream));

  const episode = stream.episodes.find((one) =>
    at ? one.first_period === at : one.status !== "resolved",
  );
  const [plotted, drawing] = figureSection(stream, episode, at);
  const alarmColumns = [
    { title: "Known at", cell: (alarm) => [moment(alarm.at), el("span.narrow", alarm.status)] },
    { title: "Status", kind: "optional", cell: (alarm) => alarm.status },
    { title: "Message", kind: "name", cell: (alarm) => alarm.message },
  ];
  const listed = (title, rows, make) =>
    rows.length > 0 &&
    el("section", el("div.heading", el("h2", title)), make(rows.slice().reverse()));
  const nodes = [
    el("a.back", { href: "#" }, "← All streams"),
    el("div.heading", el("h1", streamName(row)), statusMark(episode?.status ?? row.status)),
    summaryCard(stream, row, episode),
    plotted,
    listed("Episodes", stream.episodes, (rows) => episodeTable("episodes", rows, false)),
    listed("Alarms", stream.alarms, (rows) => table("alarms", alarmColumns, rows, 10)),
  ];
  return [nodes, drawing];
}
