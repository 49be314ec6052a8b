// The dataflow: Python's picture of the plan, with an inspector for the chosen operator.
import { button, follow, fromPython, h } from "./dom.js";
import { widget } from "./host.js";
import { outdated, priceSlider } from "./price.js";
import { viewport } from "./viewport.js";

const label = (text) => h("div", { class: "wl-soft wl-label" }, text);
const mono = (text) => h("div", { class: "wl-mono" }, text);

function upstream(operators, index) {
  const found = new Set([index]);
  for (const reached of found) operators[reached].inputs.forEach((input) => found.add(input));
  return found;
}

function trueRecords(contents) {
  if (!contents) return [label("True records"), h("div", { class: "wl-soft" }, "Computing…")];
  if (contents.problem) return [label("True records"), h("div", {}, contents.problem)];
  const lists = contents.lists.flatMap(({ title, summary, rows }) => [
    label(title),
    h("div", {}, summary),
    h("div", { class: "wl-records" }, ...rows.flat().map(mono)),
  ]);
  return [...lists, ...contents.dropped.map((reason) => h("div", { class: "wl-problem" }, reason))];
}

function removalForm(model, signal) {
  const { noun, example } = model.get("rehearsal");
  const value = model.get("removal").record ?? example;
  const field = h("input", { type: "text", class: "wl-mono", value, "aria-label": `The ${noun} to remove` });
  const outcome = h("span", { role: "status" });
  const remove = () => {
    outcome.className = "wl-soft";
    outcome.textContent = "Computing…";
    model.send({ remove: field.value });
  };
  field.addEventListener("keydown", (event) => event.key === "Enter" && remove());
  follow(model, "removal", signal, ({ summary = "", problem }) => {
    outcome.className = problem ? "wl-problem" : "";
    outcome.textContent = problem ?? summary;
  });
  const controls = [`What if one ${noun} were missing?`, field, button("Remove", remove)];
  return h("div", { class: "wl-section wl-removal" }, h("div", { class: "wl-row" }, ...controls), outcome);
}

export default widget((model, element, signal) => {
  const operators = model.get("operators");
  const rehearsal = model.get("rehearsal");
  const picture = fromPython(model.get("picture")).firstElementChild;
  const boxes = [...picture.querySelectorAll(".wl-node")];
  const inspector = h("div", { "aria-live": "polite" });
  let selected = boxes.length - 1;
  let asked = false; // true records cost time, so they wait for the first click

  function inspect() {
    const { title, functions, facts } = operators[selected];
    const hint = `Click an operator${rehearsal ? " for its true records" : ""}, or move with the arrow keys.`;
    inspector.replaceChildren(
      h("strong", {}, title),
      ...functions.map(mono),
      ...facts.flatMap(([name, text]) => [label(name), h("div", {}, text)]),
      ...(asked && rehearsal ? trueRecords(model.get("contents")[selected]) : []),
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
    if (rehearsal && !model.get("contents")[selected]) model.send({ inspect: selected });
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
  follow(model, "contents", signal, inspect);
  follow(model, "removal", signal, ({ changes = [] }) => {
    boxes.forEach((box, index) => (box.querySelector(".wl-change").textContent = changes[index] ?? ""));
    if (asked && rehearsal && !model.get("contents")[selected]) model.send({ inspect: selected });
  });

  const view = viewport(picture, signal);
  element.classList.add("wl-dataflow");
  element.append(
    h("div", { class: "wl-row" }, fromPython(model.get("heading"), { class: "wl-grow" }), h("div", { class: "wl-row" }, ...view.buttons)),
    h("div", { class: "wl-plan" }, view.element, h("div", { class: "wl-inspector" }, inspector)),
    ...(rehearsal?.noun ? [removalForm(model, signal)] : []),
    outdated(model, signal),
    priceSlider(model, signal),
  );
});
