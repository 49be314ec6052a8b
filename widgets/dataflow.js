// Python's picture of a plan, with an inspector for the chosen operator.
import { fromPython, h } from "./dom.js";
import { viewport } from "./viewport.js";

export const label = (text) => h("div", { class: "wl-soft wl-label" }, text);
export const mono = (text) => h("div", { class: "wl-mono" }, text);

function upstream(operators, index) {
  const found = new Set([index]);
  for (const reached of found) operators[reached].inputs.forEach((input) => found.add(input));
  return found;
}

// `more(index)` adds to what the inspector says of an operator, once the user has chosen one.
export function dataflow({ picture: markup, operators }, signal, more = null) {
  const picture = fromPython(markup).firstElementChild;
  const boxes = [...picture.querySelectorAll(".wl-node")];
  const inspector = h("div", { "aria-live": "polite" });
  let selected = boxes.length - 1;
  let asked = false; // true records cost time, so they wait for the first click

  function inspect() {
    const { title, functions, facts } = operators[selected];
    const hint = `Click an operator${more ? " for its true records" : ""}, or move with the arrow keys.`;
    inspector.replaceChildren(
      h("strong", {}, title),
      ...functions.map(mono),
      ...facts.flatMap(([name, text]) => [label(name), h("div", {}, text)]),
      ...(asked && more ? more(selected) : []),
      ...(asked ? [] : [label(hint)]),
    );
    const feeding = upstream(operators, selected);
    for (const arrow of picture.querySelectorAll(".wl-arrow[data-head]")) {
      arrow.classList.toggle("wl-aside", !feeding.has(Number(arrow.dataset.head)));
    }
    boxes.forEach((box, index) => {
      box.setAttribute("aria-pressed", index === selected);
      box.setAttribute("tabindex", index === selected ? 0 : -1);
    });
  }

  function select(index) {
    selected = Math.max(0, Math.min(boxes.length - 1, index));
    asked = true;
    inspect();
    boxes[selected].focus();
  }

  boxes.forEach((box, index) => {
    box.setAttribute("role", "button");
    box.setAttribute("aria-label", operators[index].title);
    box.addEventListener("click", () => select(index));
    box.addEventListener("keydown", (event) => {
      const move = { ArrowUp: -1, ArrowLeft: -1, ArrowDown: 1, ArrowRight: 1, Enter: 0, " ": 0 }[event.key];
      if (move === undefined || event.shiftKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      select(index + move);
    });
  });
  inspect();

  const view = viewport(picture, signal);
  const element = h("div", { class: "wl-plan" }, view.element, h("div", { class: "wl-inspector" }, inspector));
  return { element, buttons: h("div", { class: "wl-row" }, ...view.buttons), boxes, inspect };
}
