// The page's one state. It lives in the address after "#", so an address reopens the same picture.

const DISPLAY = ["file", "start", "view", "layout", "speed", "gain", "kind"];

const listeners = [];
let state = new URLSearchParams(location.hash.slice(1));

export const get = (name) => state.get(name);
export const query = () => Object.fromEntries(state);
export const snapshot = () => String(state);
export const onChange = (listener) => listeners.push(listener);

/** Set some values; an empty one goes back to its default. */
export function change(changes, { quietly = false } = {}) {
  if ("method" in changes) {
    state = new URLSearchParams([...state].filter(([name]) => DISPLAY.includes(name)));
  }
  for (const [name, value] of Object.entries(changes)) {
    if (value === "") state.delete(name);
    else state.set(name, value);
  }
  history.replaceState(null, "", `#${state}`);
  if (!quietly) for (const listener of listeners) listener();
}

addEventListener("hashchange", () => {
  state = new URLSearchParams(location.hash.slice(1));
  change({});
});
