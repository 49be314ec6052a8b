// Building elements. Children given as strings become text nodes, so data is never parsed as markup.

export function h(name, attributes = {}, ...children) {
  const element = document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else element.setAttribute(key, value);
  }
  element.append(...children.filter((child) => child != null));
  return element;
}

export function button(text, onclick, label = text) {
  return h("button", { type: "button", "aria-label": label, title: label, onclick }, text);
}

// Only for markup made by markup.py, which has escaped every name and label in it.
export function fromPython(markup, attributes = {}) {
  const element = h("div", attributes);
  element.innerHTML = markup;
  return element;
}

export function number(value, digits = 3) {
  const options = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return value.toLocaleString("en-US", options);
}

// Calls back now and at each change of a trait, until the signal ends the view.
export function follow(model, trait, signal, callback) {
  const changed = () => callback(model.get(trait));
  model.on(`change:${trait}`, changed);
  signal.addEventListener("abort", () => model.off(`change:${trait}`, changed));
  changed();
}
