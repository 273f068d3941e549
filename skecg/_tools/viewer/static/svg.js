// Helpers for the pictures, which the server draws as SVG.

const NAMESPACE = "http://www.w3.org/2000/svg";

/** Put a picture in place of whatever `parent` holds, and return it. */
export function showSvg(parent, text) {
  const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  parent.replaceChildren(svg);
  return svg;
}

export function svgElement(tag, attributes) {
  const element = document.createElementNS(NAMESPACE, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

/** Where a pointer is, in the picture's own units. */
export function pointIn(svg, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(svg.getScreenCTM().inverse());
}
