// Builds the page from nodes and never from markup, so that a name in the feed stays text.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

// el("p.soft", {title: "optional attributes"}, "text", otherNode)
function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  return fill(node, children[0]?.constructor === Object ? children.shift() : {}, children);
}

function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// What the reader has chosen (order, filter, open folds), kept across live updates.
const choices = new Map();

function chosen(key, defaults) {
  if (!choices.has(key)) choices.set(key, defaults);
  return choices.get(key);
}

const keyOf = ({ facility, syndrome }) => new URLSearchParams({ facility, syndrome }).toString();

function streamLink(stream, text = streamName(stream), at = null) {
  const place = keyOf(stream) + (at ? `&${new URLSearchParams({ at })}` : "");
  return el("a", { href: `#${place}` }, text);
}

const STATUSES = {
  raised: "▲ Alarm",
  early: "△ Early alarm",
  quiet: "Quiet",
  learning: "Learning",
  resolved: "Resolved",
};
const statusMark = (status) => el(`span.mark.${status}`, STATUSES[status]);

function fact(name, value, note) {
  return el("div", el("dt", name), el("dd", el("b", value), note && el("small", note)));
}

function fold(key, title, ...content) {
  const choice = chosen(key, { open: false });
  const ontoggle = (event) => (choice.open = event.target.open);
  return el("details", { open: choice.open ? "" : null, ontoggle }, el("summary", title), content);
}

// The last counts against what was expected. The last `shaded` of them are in an episode.
function sparkline(row, shaded = 0) {
  const { recent_counts: counts, recent_expected: expected } = row;
  const top = Math.max(1, ...counts, ...expected);
  const x = (i) => (100 * i) / Math.max(1, counts.length - 1);
  const line = (values) =>
    values
      .map((value, i) => {
        const place = `${x(i).toFixed(1)} ${(100 - (96 * value) / top).toFixed(1)}`;
        return value == null ? "" : values[i - 1] == null ? `M${place}h0` : `L${place}`;
      })
      .join("");
  const from = Math.max(0, x(counts.length - shaded - 0.5));
  const label = `The last ${counted(counts.length, periodNoun())}, against the expected number`;
  return svg(
    "svg",
    { class: "spark", viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img" },
    svg("title", {}, label),
    shaded > 0 && from < 100 && svg("rect", { x: from, width: 100 - from, height: 100 }),
    svg("path", { class: "expected", d: line(expected) }),
    svg("path", { class: "count", d: line(counts) }),
  );
}

const collator = new Intl.Collator("en", { numeric: true });

function sorted(rows, value, descending) {
  return rows.slice().sort((one, other) => {
    const [a, b] = [value(one), value(other)];
    if (a == null || b == null) return (a == null) - (b == null);
    const order = typeof a === "string" ? collator.compare(a, b) : a - b;
    return descending ? -order : order;
  });
}

// A column is {title, cell(row), kind: CSS classes, sort(row)}. Rows are drawn a page at a time.
function table(key, columns, rows, page = 25) {
  const choice = chosen(key, { column: null, descending: false, shown: page });
  const node = el("div.table", { id: key });
  const change = (changes, focus) => {
    Object.assign(choice, changes);
    draw();
    document.getElementById(focus)?.focus({ preventScroll: true });
  };
  const heading = (column, i) => {
    const active = choice.column === i;
    const descending = active ? !choice.descending : Boolean(column.kind?.includes("number"));
    const id = `${key}-by-${i}`;
    const onclick = () => change({ column: i, descending }, id);
    const order = active ? (choice.descending ? "descending" : "ascending") : null;
    return el(
      "th",
      { class: column.kind, scope: "col", "aria-sort": order },
      column.sort ? el("button", { id, onclick }, column.title) : column.title,
    );
  };
  function draw() {
    const by = columns[choice.column]?.sort;
    const shown = (by ? sorted(rows, by, choice.descending) : rows).slice(0, choice.shown);
    const cells = (row) =>
      columns.map((column) => el("td", { class: column.kind }, column.cell(row)));
    node.replaceChildren(
      el(
        "table",
        el("thead", el("tr", columns.map(heading))),
        el(
          "tbody",
          shown.map((row) => el("tr", cells(row))),
        ),
      ),
    );
    if (shown.length < rows.length) {
      const id = `${key}-more`;
      const onclick = () => change({ shown: choice.shown + 4 * page }, id);
      const text = `Show more (${number(shown.length)} of ${number(rows.length)} shown)`;
      node.append(el("div.buttons", el("button", { id, onclick }, text)));
    }
  }
  draw();
  return node;
}
