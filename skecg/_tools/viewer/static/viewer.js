// The page. Its whole state is in the address after "#", so an address reopens the same place.

import { addCalipers, clearCalipers } from "./calipers.js";
import { showControls } from "./controls.js";
import { pointIn, showSvg, svgElement } from "./svg.js";

const PIXELS_A_MM = 96 / 25.4;
const ROOM_BESIDE_TRACES = 21; // mm, for the calibration pulse, padding and a scroll bar
const POLLING = 700; // ms
const LEAD_IN = 2; // seconds that are shown before an event
const DISPLAY = ["file", "start", "view", "layout", "speed", "gain"];

const byId = (id) => document.getElementById(id);
const menu = (name) => document.querySelector(`header select[name="${name}"]`);

let state = new URLSearchParams(location.hash.slice(1));
let sheet = null; // the server's last answer
let rows = []; // the list of recordings
let isDrawing = false;
let isOutdated = false;
let timelineTimer = 0;

async function get(path, query = {}) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`).catch(() => {
    throw new Error("The server has stopped. Start skecg view again, and open its new address.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

const recordingPath = () => `recordings/${Number(state.get("file")) || 0}`;

function say(message) {
  byId("message").textContent = message;
  byId("message").hidden = !message;
}

function change(changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (value === "") state.delete(name);
    else state.set(name, value);
  }
  history.replaceState(null, "", `#${state}`);
  draw();
}

/** One request at a time: changes that come meanwhile are drawn together afterwards. */
async function draw() {
  isOutdated = true;
  if (isDrawing) return;
  isDrawing = true;
  while (isOutdated) {
    isOutdated = false;
    byId("busy").textContent = "Drawing…";
    const width = Math.max(byId("paper").clientWidth / PIXELS_A_MM - ROOM_BESIDE_TRACES, 50);
    const query = { ...Object.fromEntries(state), width: Math.min(width, 2000) };
    const path = `${recordingPath()}/sheet`;
    try {
      show(await get(path, { ...query, preview: 1 }));
      if (!sheet.isExact) refine(path, query);
    } catch (error) {
      say(error.message);
      byId("busy").textContent = "";
    }
  }
  isDrawing = false;
}

/** Once the user pauses, replace a preview by the very samples that skecg denoise would write. */
async function refine(path, query) {
  const preview = sheet;
  await new Promise((resolve) => setTimeout(resolve, POLLING));
  if (sheet !== preview || isDrawing) return;
  const exact = await get(path, query).catch(() => null);
  if (!exact || sheet !== preview || isDrawing) return;
  const calipers = byId("paper").querySelector(".calipers");
  show(exact);
  if (calipers) byId("paper").firstChild.append(calipers);
}

function show(answer) {
  sheet = answer;
  say("");
  showSvg(byId("paper"), sheet.svg);
  document.title = `${sheet.name} – skecg`;
  byId("name").textContent = sheet.name;
  const facts = [`${clock(sheet.start)} of ${clock(sheet.length)}`, sheet.timeOfDay];
  byId("place").textContent = [...facts, sheet.rate && `${sheet.rate} beats/min`]
    .filter(Boolean)
    .join(" · ");
  byId("busy").textContent = sheet.isExact ? "" : "Preview…";
  byId("layout").hidden = !sheet.hasTwelveLeads;
  byId("download").href = `${recordingPath()}/settings?${state}`;
  byId("notes").replaceChildren(...sheet.notes.map((note) => element("li", `Note: ${note}`)));
  menu("view").value = sheet.view;
  showControls(byId("controls"), menu("method").value, sheet.controls, (name, value) =>
    change({ [name]: value }),
  );
  showCursor();
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function clock(seconds) {
  const pad = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${pad((seconds / 60) % 60)}:${pad(seconds % 60)}`;
}

async function showTimeline() {
  clearTimeout(timelineTimer);
  const path = recordingPath();
  const answer = await get(`${path}/timeline`).catch(() => null);
  if (!answer || path !== recordingPath()) return;
  showSvg(byId("timeline"), answer.svg);
  showCursor();
  if (answer.error) say(answer.error);
  if (!answer.isDone) timelineTimer = setTimeout(showTimeline, POLLING);
}

function showCursor() {
  const svg = byId("timeline").firstChild;
  if (!svg || !sheet) return;
  const scale = svg.dataset.width / sheet.length;
  const width = Math.max(scale * Math.min(sheet.seconds, sheet.length - sheet.start), 2);
  const place = { x: scale * sheet.start, y: 0.6, width, height: svg.dataset.height };
  svg.querySelector(".cursor")?.remove();
  svg.append(svgElement("rect", { class: "cursor", ...place }));
}

async function showFolder() {
  const answer = await get("recordings");
  rows = answer.rows;
  byId("folder").hidden = answer.count < 2;
  const progress = answer.done < answer.count ? `Graded ${answer.done} of ${answer.count}. ` : "";
  const cut = rows.length < answer.count ? ` These are ${rows.length} of ${answer.count}.` : "";
  byId("folder-progress").textContent =
    `${progress}The worst come first, by their share of time that is not good.${cut}`;
  showRows();
  if (answer.done < answer.count) setTimeout(() => showFolder().catch(() => {}), 3 * POLLING);
  return answer;
}

function showRows() {
  const items = rows.map(({ number, name, error, notGood }) => {
    const link = Object.assign(element("a", name), { href: addressOf(number), title: error });
    const share = notGood === null ? "…" : `${Math.round(100 * notGood)}%`;
    link.append(element("small", error ? "unreadable" : share));
    link.ariaCurrent = number === (Number(state.get("file")) || 0);
    const item = element("li", "");
    item.append(link);
    return item;
  });
  byId("recordings").replaceChildren(...items);
}

function addressOf(file) {
  return `#${new URLSearchParams({ ...Object.fromEntries(state), file, start: 0 })}`;
}

function openAddress() {
  state = new URLSearchParams(location.hash.slice(1));
  for (const select of document.querySelectorAll("header label > select[name]:not(#controls *)")) {
    const usual = [...select.options].find((option) => option.defaultSelected) ?? select.options[0];
    select.value = state.get(select.name) ?? usual.value;
  }
  // Nothing of the last recording may stay under this one's name.
  sheet = null;
  for (const id of ["paper", "timeline", "notes", "place"]) byId(id).replaceChildren();
  byId("name").textContent =
    rows.find((row) => row.number === (Number(state.get("file")) || 0))?.name ?? "skecg";
  showRows();
  draw().then(showTimeline);
}

function goTo(start) {
  const latest = Math.max(Math.ceil(sheet.length - sheet.seconds), 0);
  change({ start: Math.min(Math.max(Math.floor(start), 0), latest) });
}

const wantedStart = () => Number(state.get("start")) || 0;

async function jump(kind, direction) {
  const { start, seconds } = sheet;
  const from = location.hash;
  const what = kind === "doubt" ? "doubtful stretch" : "annotation";
  // Grades may still be filling in, so it asks again until the user moves on.
  while (location.hash === from) {
    const answer = await get(`${recordingPath()}/${kind}`, { start, stop: start + seconds });
    if (answer[direction] !== null) return goTo(answer[direction] - Math.min(LEAD_IN, seconds / 4));
    if (answer.isDone) return say(`There is no ${direction} ${what}.`);
    say(`Looking for the ${direction} ${what}…`);
    await new Promise((resolve) => setTimeout(resolve, 400));
  }
}

function stepRecording(step) {
  const place = rows.findIndex((row) => row.number === (Number(state.get("file")) || 0));
  if (rows[place + step]) location.hash = addressOf(rows[place + step].number);
}

function stepGain(step) {
  const select = menu("gain");
  select.selectedIndex = Math.min(Math.max(select.selectedIndex + step, 0), select.length - 1);
  change({ gain: select.value });
}

const KEYS = {
  ArrowRight: (isShifted) => goTo(wantedStart() + (isShifted ? 1 : Math.floor(sheet.seconds))),
  ArrowLeft: (isShifted) => goTo(wantedStart() - (isShifted ? 1 : Math.floor(sheet.seconds))),
  Home: () => goTo(0),
  End: () => goTo(sheet.length),
  d: () => jump("doubt", "next"),
  D: () => jump("doubt", "previous"),
  a: () => jump("annotation", "next"),
  A: () => jump("annotation", "previous"),
  n: () => stepRecording(1),
  N: () => stepRecording(-1),
  "+": () => stepGain(1),
  "=": () => stepGain(1),
  "-": () => stepGain(-1),
  Escape: () => clearCalipers(byId("paper")),
};

async function press(key, isShifted) {
  try {
    if (sheet || key.toLowerCase() === "n") await KEYS[key](isShifted);
  } catch (error) {
    say(error.message);
  }
}

function listen() {
  addCalipers(byId("paper"));
  addEventListener("hashchange", openAddress);
  addEventListener("resize", draw);
  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("input[type=number], select");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey || !(event.key in KEYS)) return;
    event.preventDefault();
    press(event.key, event.shiftKey);
  });
  for (const button of document.querySelectorAll("[data-key]")) {
    button.addEventListener("click", () => press(button.dataset.key, false));
  }
  byId("timeline").addEventListener("click", (event) => {
    const svg = byId("timeline").firstChild;
    if (svg && sheet)
      goTo((pointIn(svg, event).x / svg.dataset.width) * sheet.length - sheet.seconds / 2);
  });
  document.querySelector("header").addEventListener("change", ({ target }) => {
    if (!target.matches("select")) return;
    target.blur(); // so that the arrow keys turn the page again
    if (target.name === "method") {
      // The parameters were those of the last method.
      state = new URLSearchParams([...state].filter(([name]) => DISPLAY.includes(name)));
    }
    if (!target.closest("#controls")) change({ [target.name]: target.value });
  });
}

const { methods, colours } = await showFolder();
menu("method").append(...Object.entries(methods).map(([name, label]) => new Option(label, name)));
["good", "doubtful", "unusable"].forEach((id, grade) => {
  byId(id).style.background = colours[grade];
});
listen();
openAddress();
