// Makes the page follow the state: the menus at once, and the pictures when the server replies.

import { showControls } from "./controls.js";
import { currentFile, currentName, showRows } from "./folder.js";
import { ask, byId, element, menu, POLLING, pause, say } from "./page.js";
import * as state from "./state.js";
import { showSvg, svgElement } from "./svg.js";

const PIXELS_A_MM = 96 / 25.4;
const ROOM_BESIDE_TRACES = 21; // mm, for the calibration pulse, padding and a scroll bar

export let sheet = null; // the server's last answer
let shown = {}; // the file, the method and the kind of annotation that the page is laid out for
let drawing = null;
let isOutdated = false;
let timelineTimer = 0;

export const recordingPath = () => `recordings/${currentFile()}`;
export const whenDrawn = () => drawing;
const wanted = () => `${currentFile()} ${state.snapshot()}`;

export function follow() {
  const now = { file: currentFile(), method: state.get("method"), kind: state.get("kind") };
  if (now.file !== shown.file) {
    // Nothing of the last recording may stay under this one's name.
    sheet = null;
    for (const id of ["paper", "timeline", "notes", "place"]) byId(id).replaceChildren();
    byId("name").textContent = currentName() ?? "skecg";
    showRows();
  }
  if (now.file !== shown.file || now.method !== shown.method) byId("controls").replaceChildren();
  const needsTimeline = now.file !== shown.file || now.kind !== shown.kind;
  shown = now;
  for (const name of ["layout", "speed", "gain", "method"]) {
    const { options } = menu(name);
    const usual = [...options].find((option) => option.defaultSelected) ?? options[0];
    menu(name).value = state.get(name) ?? usual?.value;
  }
  byId("download").href = `${recordingPath()}/settings?${state.snapshot()}`;
  isOutdated = true;
  drawing ??= draw();
  if (needsTimeline) drawing.then(showTimeline);
}

/** One request at a time. A reply is dropped if the state has changed meanwhile. */
async function draw() {
  while (isOutdated) {
    isOutdated = false;
    byId("busy").textContent = "Drawing…";
    const width = Math.max(byId("paper").clientWidth / PIXELS_A_MM - ROOM_BESIDE_TRACES, 50);
    const query = { ...state.query(), width: Math.min(width, 2000) };
    const path = `${recordingPath()}/sheet`;
    try {
      const answer = await ask(path, { ...query, preview: 1 });
      if (isOutdated) continue;
      show(answer);
      if (!answer.isExact) refine(path, query);
    } catch (error) {
      const controls = await ask(`${recordingPath()}/controls`, query).catch(() => []);
      if (!isOutdated) refuse(error, controls);
    }
  }
  drawing = null;
}

/** Once the user pauses, replace a preview by the very samples that skecg denoise would write. */
async function refine(path, query) {
  const asked = wanted();
  await pause(POLLING);
  const exact = asked === wanted() && (await ask(path, query).catch(() => null));
  if (!exact || asked !== wanted() || drawing) return;
  const calipers = byId("paper").querySelector(".calipers");
  show(exact);
  if (calipers) byId("paper").firstChild.append(calipers);
}

function refuse(error, controls) {
  say(error.message);
  byId("paper").replaceChildren(); // It would not be what the controls say.
  byId("busy").textContent = "";
  byId("download").ariaDisabled = true;
  const typed = controls.map((c) => ({ ...c, value: state.get(c.name) ?? c.value }));
  showControls(byId("controls"), typed, setParameter);
}

function setParameter(name, value) {
  // Sizes are in samples, so the rate goes with them to the next recording.
  state.change({ file: currentFile(), [name]: value, fs: sheet?.fs ?? state.get("fs") ?? "" });
}

function show(answer) {
  sheet = answer;
  if (state.get("fs") && Number(state.get("fs")) !== sheet.fs) {
    const rescaled = sheet.controls.filter(({ name }) => state.get(name) !== null);
    const values = Object.fromEntries(rescaled.map(({ name, value }) => [name, value]));
    state.change({ ...values, fs: sheet.fs }, { quietly: true });
  }
  say("");
  showSvg(byId("paper"), sheet.svg);
  document.title = `${sheet.name} – skecg`;
  byId("name").textContent = sheet.name;
  const facts = [`${clock(sheet.start)} of ${clock(sheet.length)}`, sheet.timeOfDay];
  byId("place").textContent = [...facts, sheet.rate && `${sheet.rate} beats/min`]
    .filter(Boolean)
    .join(" · ");
  byId("busy").textContent = sheet.isExact ? "" : "Preview…";
  byId("chosen").textContent = sheet.chosen && `Auto ${sheet.chosen}`;
  byId("layout").hidden = !sheet.hasTwelveLeads;
  byId("download").ariaDisabled = false;
  byId("notes").replaceChildren(...sheet.notes.map((note) => element("li", `Note: ${note}`)));
  menu("view").value = sheet.view;
  const kinds = sheet.kinds.map(([text, count]) => new Option(`${text} (${count})`, text));
  menu("kind").replaceChildren(new Option("All but normal beats", ""), ...kinds);
  Object.assign(menu("kind"), { hidden: !kinds.length, value: state.get("kind") ?? "" });
  showControls(byId("controls"), sheet.controls, setParameter);
  showCursor();
}

function clock(seconds) {
  const pad = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${pad((seconds / 60) % 60)}:${pad(seconds % 60)}`;
}

async function showTimeline() {
  clearTimeout(timelineTimer);
  const { file, kind } = shown;
  const answer = await ask(`${recordingPath()}/timeline`, { kind: kind ?? "" }).catch(() => null);
  if (!answer || file !== shown.file || kind !== shown.kind) return;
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
