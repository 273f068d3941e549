// The list of recordings, the worst first.

import { ask, byId, element, POLLING } from "./page.js";
import * as state from "./state.js";

let rows = [];

/** Until the user chooses, it is the worst that can be drawn, as far as is known. */
export const currentFile = () => Number(state.get("file") ?? rows[0]?.number) || 0;
export const currentName = () => rows.find((row) => row.number === currentFile())?.name;

export function stepRecording(step) {
  const row = rows[rows.findIndex(({ number }) => number === currentFile()) + step];
  if (row) openRecording(row.number);
}

function openRecording(file) {
  history.pushState(null, "", location.hash);
  state.change({ file, start: "", kind: "" });
}

export async function loadFolder() {
  const answer = await ask("recordings");
  const before = currentFile();
  rows = answer.rows;
  byId("folder").hidden = answer.count < 2;
  const progress = answer.done < answer.count ? `Graded ${answer.done} of ${answer.count}. ` : "";
  const cut = rows.length < answer.count ? ` These are ${rows.length} of ${answer.count}.` : "";
  byId("folder-progress").textContent =
    `${progress}The worst come first, by their share of time that is not good.${cut}`;
  showRows();
  if (currentFile() !== before) state.change({});
  if (answer.done < answer.count) setTimeout(() => loadFolder().catch(() => {}), 2 * POLLING);
  return answer;
}

export function showRows() {
  const items = rows.map(({ number, name, error, notGood }) => {
    const link = Object.assign(element("a", name), { href: `#file=${number}`, title: error });
    const share = notGood === null ? "…" : `${Math.round(100 * notGood)}%`;
    link.append(element("small", error ? "unreadable" : share));
    link.ariaCurrent = number === currentFile();
    link.dataset.file = number;
    const item = element("li", "");
    item.append(link);
    return item;
  });
  // A link that is replaced between the press and the release would lose its click.
  if (!byId("recordings").matches(":active")) byId("recordings").replaceChildren(...items);
}

byId("recordings").addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  openRecording(link.dataset.file);
  setTimeout(showRows);
});
