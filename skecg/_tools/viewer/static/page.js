// What every part of the page uses: its elements, its message, and the server.

export const POLLING = 700; // ms

export const byId = (id) => document.getElementById(id);
export const menu = (name) => document.querySelector(`header select[name="${name}"]`);
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

export function say(message) {
  byId("message").textContent = message;
  byId("message").hidden = !message;
}

export async function ask(path, query = {}) {
  const response = await fetch(`${path}?${new URLSearchParams(query)}`).catch(() => {
    throw new Error("The server has stopped. Start skecg view again, and open its new address.");
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}
