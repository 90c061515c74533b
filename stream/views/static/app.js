// Finds the data, in the page itself or on its server, and shows the view that the address names.

const POLL_SECONDS = 1.5;
const PATIENCE_SECONDS = 20;
const LONGEST_PRESS_SECONDS = 5;
const live = !document.getElementById("overview");
const main = document.querySelector("main");
const pageTitle = document.title;

let opened; // the stream on show
let overviewText, streamText; // as last received, to leave the page alone when nothing is new
let answered; // when the server last did

async function ask(path) {
  // A relative address would inherit any password in the page's own, which fetch refuses.
  const address = new URL(path, location.origin + location.pathname);
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE_SECONDS * 1000) });
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.text();
}

const embedded = (id) => document.getElementById(id).textContent;

async function streamData(row) {
  if (live) return ask(`api/stream?${keyOf(row)}`);
  const packed = atob(JSON.parse(embedded(`stream-${network.streams.indexOf(row)}`)));
  const bytes = new Blob([Uint8Array.from(packed, (character) => character.charCodeAt(0))]);
  return new Response(bytes.stream().pipeThrough(new DecompressionStream("deflate"))).text();
}

// Run only when a figure is needed: it is large, and the open episodes must not wait for it.
let fetchingLibrary;

async function plotting() {
  if (window.Plotly) return;
  if (!live) return document.head.append(el("script", embedded("plotly")));
  fetchingLibrary ??= new Promise((onload, onerror) => {
    document.head.append(el("script", { src: "plotly.js", onload, onerror }));
  }).finally(() => (fetchingLibrary = null));
  await fetchingLibrary;
}

function place() {
  const asked = new URLSearchParams(location.hash.slice(1));
  if (!asked.has("facility") && !asked.has("syndrome")) return null;
  const [facility, syndrome] = ["facility", "syndrome"].map((name) => asked.get(name) ?? "all");
  const key = keyOf({ facility, syndrome });
  const row =
    network.rows.get(key) ??
    network.streams.find((one) => keyOf(one).toLowerCase() === key.toLowerCase());
  const at = Number.isNaN(wallClock(asked.get("at") ?? "")) ? null : asked.get("at");
  return { name: streamName({ facility, syndrome }), row, at };
}

const rowToDraw = () => place()?.row ?? (network.streams.length === 1 ? network.streams[0] : null);

function announce(text) {
  const notice = document.getElementById("notice");
  notice.hidden = !text;
  if (text && notice.textContent !== `⚠ ${text}`) notice.textContent = `⚠ ${text}`;
}

function about(connected) {
  const newest = network && lastClosed();
  document.getElementById("about").textContent = [
    live ? (connected ? "● Live" : "○ Not connected") : "Replay",
    network?.simulated && "simulated data",
    newest && `last closed: ${period(newest)}`,
    network?.settings?.timezone,
  ]
    .filter(Boolean)
    .join(" · ");
}

function show() {
  const here = place();
  const row = rowToDraw();
  if (row && (!opened || keyOf(opened) !== keyOf(row))) return; // still on its way
  const missing = () => [
    el("a.back", { href: "#" }, "← All streams"),
    el("h1", here.name),
    el("p", "There is no such stream here."),
  ];
  const [nodes, drawing] = !here
    ? overviewView(row && opened)
    : here.row
      ? streamView(opened, here.at)
      : [missing()];
  const { id, selectionStart, selectionEnd } = document.activeElement;
  const scrolled = scrollY;
  main.replaceChildren();
  fill(main, {}, nodes);
  scrollTo(0, scrolled);
  const focused = id && document.getElementById(id);
  if (focused) focused.focus({ preventScroll: true });
  if (focused && selectionStart != null) focused.setSelectionRange(selectionStart, selectionEnd);
  const open = network.open_episodes.length;
  document.title = `${open ? `(${open}) ` : ""}${here ? `${here.name} – ` : ""}${pageTitle}`;
  if (drawing) plotting().then(drawing, () => announce("The plotting library did not load."));
}

// A redraw between press and release would swallow the click.
let released;
addEventListener("pointerdown", () => {
  released = new Promise((resolve) => {
    setTimeout(resolve, LONGEST_PRESS_SECONDS * 1000);
    for (const name of ["pointerup", "pointercancel"]) {
      addEventListener(name, () => setTimeout(resolve), { once: true });
    }
  });
});

async function refresh(changed) {
  const text = live ? await ask("api/overview") : embedded("overview");
  if (text !== overviewText) {
    [overviewText, network, changed] = [text, JSON.parse(text), true];
    network.hasSyndromes = network.streams.some((row) => row.syndrome !== "all");
    network.rows = new Map(network.streams.map((row) => [keyOf(row), row]));
  }
  const row = rowToDraw();
  const detail = row ? await streamData(row) : streamText;
  if (detail !== streamText) {
    [streamText, opened, changed] = [detail, JSON.parse(detail), true];
    opened.clock = opened.period_start.map(wallClock);
  }
  announce(network.notice);
  about(true);
  await released;
  if (changed) show();
}

// One at a time, so that a slow answer cannot overtake a later one.
let updating = Promise.resolve();

function update(changed) {
  const attempt = async () => {
    try {
      await refresh(changed);
      answered = new Date();
    } catch (error) {
      const since = answered ? ` since ${answered.toLocaleTimeString()}` : "";
      announce(
        live
          ? `No answer from the dashboard${since}; this page is out of date. Trying again.`
          : `This report cannot be shown: ${error.message}`,
      );
      about(false);
    }
  };
  return (updating = updating.then(attempt));
}

const scrolls = new Map(); // where each view was left
addEventListener("hashchange", async (event) => {
  scrolls.set(new URL(event.oldURL).hash, scrollY);
  await update(true);
  scrollTo(0, location.hash ? 0 : (scrolls.get("") ?? 0));
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => update(true));

await update(true);
while (live) {
  await new Promise((resolve) => setTimeout(resolve, POLL_SECONDS * 1000));
  await update(false);
}
