// An episode answers four questions: where, since when, how far from normal, and is the feed sound.

const FIRST_CARDS = 6;

function feedMark(row) {
  const text = {
    sound: () => "✓ Feed sound",
    silent: () => `⚠ No data after ${period(row.period_start)}`,
    gaps: () => "⚠ Recent feed outage",
    low: () => "⚠ Total visits unusually low",
    unknown: () => "Feed not yet known",
  }[row.feed]();
  return el(`span.mark.${row.feed}`, text);
}

function episodeFacts(episode) {
  const { change_start: start, last_signal: last, rate_ratio: ratio } = episode;
  const length = counted(periodsBetween(start, last), periodNoun());
  // An early alarm's count is still growing, while the expected number is the whole period's.
  const least = episode.status === "early" ? "at least " : "";
  const size = ratio == null ? `${number(episode.count)} seen` : `${times(ratio)} normal`;
  const share = episode.as_share ? " from its usual share of visits" : "";
  const alarmed = episode.first_alarm_at && `first alarm ${moment(episode.first_alarm_at, false)}`;
  return [
    fact(
      ratio != null && ratio < 1 && !least ? "Fall" : "Rise",
      el("span.size", size),
      `${least}${number(episode.count)} against ${estimate(episode.expected)} expected${share}, in ${length}`,
    ),
    fact("Since about", period(start), alarmed),
  ];
}

function latestWords(row) {
  if (!row.period_start) return "";
  const against = row.expected == null ? "" : ` against ${estimate(row.expected)}`;
  return `${period(row.period_start, false)}: ${row.count == null ? "no data" : number(row.count) + against}`;
}

function episodeCard(episode) {
  const row = network.rows.get(keyOf(episode));
  const shaded = row.period_start ? periodsBetween(episode.change_start, row.period_start) : 0;
  return el(
    `article.card.${episode.status}`,
    el("div.heading", el("h3", streamLink(episode)), statusMark(episode.status)),
    el("dl.facts", episodeFacts(episode)),
    sparkline(row, shaded),
    el("div.foot", feedMark(row), el("small", latestWords(row))),
  );
}

function episodeCards(episodes) {
  const choice = chosen("cards", { shown: FIRST_CARDS });
  const onclick = () => {
    choice.shown += 10 * FIRST_CARDS;
    show();
  };
  const hidden = episodes.length - choice.shown;
  return [
    episodes.length > 0 && el("div.cards", episodes.slice(0, choice.shown).map(episodeCard)),
    hidden > 0 &&
      el("div.buttons", el("button", { onclick }, `Show more (${number(hidden)} not shown)`)),
  ];
}

// With `named`, for the episodes of many streams.
function episodeTable(key, episodes, named) {
  const link = (episode, text) => streamLink(episode, text, episode.first_period);
  const when = (title, kind, label, cell = (episode) => period(label(episode))) => ({
    title,
    kind,
    cell,
    sort: (episode) => (label(episode) ? instant(label(episode)) : null),
  });
  const ended = (e) => (e.resolved_period ? period(e.resolved_period) : statusMark(e.status));
  const first = (e) => (named ? period(e.first_period) : link(e, period(e.first_period)));
  const columns = [
    named && { title: "Stream", kind: "name", cell: link, sort: streamName },
    when("First signal", "", (e) => e.first_period, first),
    when("Estimated start", "optional", (e) => e.change_start),
    when("Resolved", named ? "optional" : "", (e) => e.resolved_period, ended),
    { title: "Count", kind: "number optional", cell: (e) => number(e.count), sort: (e) => e.count },
    {
      title: "Expected",
      kind: "number optional",
      cell: (e) => estimate(e.expected),
      sort: (e) => e.expected,
    },
    { title: "Ratio", kind: "number", cell: (e) => times(e.rate_ratio), sort: (e) => e.rate_ratio },
    { title: "Charts", kind: "optional", cell: (e) => e.detectors.join(", ") },
  ];
  return table(key, columns.filter(Boolean), episodes, 10);
}
