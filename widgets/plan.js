// A query: its dataflow and its price, and in a rehearsal its true records.
import { dataflow, label, mono } from "./dataflow.js";
import { button, follow, fromPython, h } from "./dom.js";
import { widget } from "./host.js";
import { outdated, priceSlider } from "./price.js";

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
  const rehearsal = model.get("rehearsal");
  function records(index) {
    const contents = model.get("contents")[index];
    if (!contents) model.send({ inspect: index });
    return trueRecords(contents);
  }
  const plan = { picture: model.get("picture"), operators: model.get("operators") };
  const flow = dataflow(plan, signal, rehearsal ? records : null);
  follow(model, "contents", signal, flow.inspect);
  follow(model, "removal", signal, ({ changes = [] }) => {
    flow.boxes.forEach((box, index) => (box.querySelector(".wl-change").textContent = changes[index] ?? ""));
  });

  element.classList.add("wl-dataflow");
  element.append(
    h("div", { class: "wl-row" }, fromPython(model.get("heading"), { class: "wl-grow" }), flow.buttons),
    flow.element,
    ...(rehearsal?.noun ? [removalForm(model, signal)] : []),
    outdated(model, signal),
    priceSlider(model, signal),
  );
});
