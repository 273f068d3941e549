// What the user does. Each key, click and menu only changes the state, which the page follows.

import { addCalipers, clearCalipers } from "./calipers.js";
import { follow, recordingPath, sheet, whenDrawn } from "./drawing.js";
import { currentFile, loadFolder, stepRecording } from "./folder.js";
import { ask, byId, menu, pause, say } from "./page.js";
import * as state from "./state.js";
import { pointIn } from "./svg.js";

const GAINS = [2.5, 5, 10, 20, 40];

let jumps = Promise.resolve(); // Each waits for the last, so that no quick press is lost.

const latest = () => Math.max(Math.ceil(sheet.length - sheet.seconds), 0);
const start = () => Math.min(Math.max(Number(state.get("start")) || 0, 0), latest());

function goTo(second) {
  state.change({ start: Math.min(Math.max(Math.floor(second), 0), latest()) });
}

function turn(direction, isShifted) {
  goTo(start() + direction * (isShifted ? 1 : Math.floor(sheet.seconds)));
}

async function jump(what, direction) {
  const from = state.snapshot();
  const name = what === "doubt" ? "doubtful stretch" : "annotation";
  // Grades may still be filling in, so it asks again until the user moves on.
  while (sheet) {
    const query = { start: start(), seconds: sheet.seconds, kind: state.get("kind") ?? "" };
    const answer = await ask(`${recordingPath()}/${what}`, query);
    if (state.snapshot() !== from) return;
    if (answer[direction] !== null) return goTo(answer[direction]);
    if (answer.isDone) {
      await whenDrawn();
      if (what === "doubt" && sheet?.hidesDoubt) return state.change({ layout: "rows" });
      const here = answer.isOnPage ? " beyond this page" : "";
      return say(`There is no ${direction} ${name}${here}.`);
    }
    say(`Looking for the ${direction} ${name}…`);
    await pause(400);
  }
}

function queue(what, direction) {
  jumps = jumps.then(() => jump(what, direction)).catch((error) => say(error.message));
}

function stepGain(step) {
  const gain = Number(state.get("gain") ?? byId("paper").firstChild?.dataset.gain) || 10;
  const beyond = GAINS.filter((other) => step * (other - gain) > 0);
  if (beyond.length) state.change({ gain: beyond.at(step > 0 ? 0 : -1) });
}

const KEYS = {
  ArrowRight: (isShifted) => turn(1, isShifted),
  ArrowLeft: (isShifted) => turn(-1, isShifted),
  Home: () => goTo(0),
  End: () => goTo(sheet.length),
  d: () => queue("doubt", "next"),
  D: () => queue("doubt", "previous"),
  a: () => queue("annotation", "next"),
  A: () => queue("annotation", "previous"),
  n: () => stepRecording(1),
  N: () => stepRecording(-1),
  "+": () => stepGain(1),
  "=": () => stepGain(1),
  "-": () => stepGain(-1),
  Escape: () => clearCalipers(byId("paper")),
};

/** Once the user works on a recording, a worse one no longer takes its place. */
function keepThisFile() {
  state.change({ file: currentFile() }, { quietly: true });
}

async function press(key, isShifted) {
  keepThisFile();
  if (!sheet) await whenDrawn();
  if (sheet || key.toLowerCase() === "n") KEYS[key](isShifted);
}

function listen() {
  addCalipers(byId("paper"));
  addEventListener("resize", follow);
  document.querySelector("main").addEventListener("pointerdown", keepThisFile);
  addEventListener("keydown", (event) => {
    const isTyping = event.target.matches("input, select") && event.key !== "Escape";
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
    if (!target.matches("select, [type=range]")) return;
    target.blur(); // so that the arrow keys turn the page again
    if (target.closest("#controls")) return;
    state.change({ file: currentFile(), [target.name]: target.value });
  });
}

const { methods, colours } = await loadFolder();
menu("method").append(...Object.entries(methods).map(([name, label]) => new Option(label, name)));
["good", "doubtful", "unusable", "ventricular"].forEach((id, shade) => {
  byId(id).style.background = colours[shade];
});
listen();
state.onChange(follow);
follow();
