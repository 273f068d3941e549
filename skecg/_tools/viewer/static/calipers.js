// Measuring on the paper, whose units are millimetres, by dragging from one point to another.

import { pointIn, svgElement } from "./svg.js";

export function addCalipers(paper) {
  let anchor = null;
  paper.addEventListener("pointerdown", (event) => {
    const svg = event.target.closest("svg");
    if (!svg || event.button !== 0) return;
    clearCalipers(paper);
    anchor = pointIn(svg, event);
    paper.setPointerCapture(event.pointerId);
  });
  paper.addEventListener("pointermove", (event) => {
    const svg = paper.querySelector("svg");
    if (!anchor || !svg) return;
    clearCalipers(paper);
    svg.append(drawCalipers(svg, anchor, pointIn(svg, event)));
  });
  paper.addEventListener("lostpointercapture", () => {
    anchor = null;
  });
}

export function clearCalipers(paper) {
  paper.querySelector(".calipers")?.remove();
}

function drawCalipers(svg, from, to) {
  const group = svgElement("g", { class: "calipers" });
  const [top, bottom] = [Math.min(from.y, to.y) - 3, Math.max(from.y, to.y) + 3];
  const legs = `M${from.x} ${top}V${bottom}M${to.x} ${top}V${bottom}`;
  const levels = `M${from.x} ${from.y}H${to.x}M${from.x} ${to.y}H${to.x}`;
  const x = Math.min(from.x, to.x, svg.viewBox.baseVal.width - 60);
  const text = svgElement("text", { x, y: Math.max(top - 1.5, 4) });
  text.textContent = reading(svg, from, to);
  group.append(svgElement("path", { d: legs + levels }), text);
  return group;
}

function reading(svg, from, to) {
  const { speed, gain } = svg.dataset;
  const milliseconds = (1000 * Math.abs(to.x - from.x)) / speed;
  const rate = milliseconds >= 150 ? ` (${Math.round(60000 / milliseconds)}/min)` : "";
  const time = `${Math.round(milliseconds)} ms${rate}`;
  if (isAtACut(svg, from) || isAtACut(svg, to)) return `${time}, cut off`;
  return Number(gain) ? `${time}, ${((from.y - to.y) / gain).toFixed(2)} mV` : time;
}

function isAtACut(svg, { x, y }) {
  return [...svg.querySelectorAll(".cut")]
    .map((mark) => mark.getBBox())
    .some((box) => x > box.x - 2 && x < box.x + box.width + 2 && Math.abs(y - box.y) < 4);
}
