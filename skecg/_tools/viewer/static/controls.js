// The controls for a method's parameters, as the server describes them.

/** Build the controls if there are none, and otherwise only show their values. */
export function showControls(parent, controls, onChange) {
  if (!parent.children.length) parent.append(...controls.map((c) => build(c, onChange)));
  for (const { name, value } of controls) {
    for (const input of parent.querySelectorAll(`[name="${name}"]`)) {
      if (input !== document.activeElement) input.value = value;
    }
  }
}

function build({ name, label, choices, low, high, step }, onChange) {
  const inputs = choices
    ? [menu(choices)]
    : [input({ type: "range", min: low, max: high, step }), input({ type: "number", step })];
  for (const element of inputs) {
    element.name = name;
    element.setAttribute("aria-label", label);
    // A slider redraws while it moves, but a number only once it is typed in full.
    element.addEventListener(element.type === "range" ? "input" : "change", () => {
      for (const twin of inputs) twin.value = element.value;
      onChange(name, element.value);
    });
  }
  const wrapper = document.createElement("label");
  wrapper.append(`${label} `, ...inputs);
  return wrapper;
}

function menu(choices) {
  const select = document.createElement("select");
  select.append(...choices.map((choice) => new Option(choice)));
  return select;
}

function input(properties) {
  return Object.assign(document.createElement("input"), properties);
}
