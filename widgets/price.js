// The epsilon slider. It only does arithmetic on public numbers, so it spends nothing and needs no kernel.
import { follow, h, number } from "./dom.js";

const HALF_WIDTH_95 = Math.log(20); // of Laplace noise, in units of its scale

const fits = (cost, remaining) => cost <= remaining * (1 + 1e-12);

// Rounded down, so that the figure on show can always be spent.
const left = (amount) =>
  Math.max(0, amount * (1 + 1e-12)).toLocaleString("en-US", { maximumSignificantDigits: 6, roundingMode: "floor" });

function sourceRow({ name, budget, remaining, stops }, stop) {
  const cost = stops[stop][1];
  if (cost === null) return h("div", { class: "wl-cost" }, `Measured before: it replays, and takes nothing from '${name}'`);
  const part = (amount) => h("span", { style: `width: ${budget > 0 ? (100 * amount) / budget : 0}%` });
  const verdict = fits(cost, remaining)
    ? h("span", {}, `leaves ${left(cost >= remaining * (1 - 1e-12) ? 0 : remaining - cost)}`)
    : h("span", { class: "wl-problem" }, `does not fit: ${left(remaining)} is left`);
  return h(
    "div",
    { class: "wl-row wl-cost" },
    h("span", { class: "wl-meter", "aria-hidden": true }, part(budget - remaining), part(Math.min(cost, remaining))),
    h("span", {}, "A new count takes ", h("strong", {}, number(cost, 4)), ` from '${name}' and `, verdict),
  );
}

export function outdated(model, signal) {
  const element = h("div", { class: "wl-problem", role: "alert" });
  follow(model, "outdated", signal, (reason) => (element.textContent = reason && `Out of date: ${reason}`));
  return element;
}

export function priceSlider(model, signal) {
  const epsilons = model.get("prices")[0]?.stops.map(([epsilon]) => epsilon) ?? [1];
  const affordable = (stop) => model.get("prices").every(({ stops, remaining }) => fits(stops[stop][1], remaining));
  const start = Math.max(0, epsilons.findLastIndex((epsilon, stop) => epsilon <= 0.1 && affordable(stop)));
  const slider = h("input", { type: "range", min: 0, max: epsilons.length - 1, value: start, "aria-label": "epsilon" });
  const chosen = h("span", { class: "wl-epsilon" });
  const error = h("span");
  const costs = h("div", { "aria-live": "polite" });
  const element = h("div", { class: "wl-section wl-price" }, h("div", { class: "wl-row" }, chosen, slider, error), costs);
  const update = () => {
    const epsilon = epsilons[slider.value];
    const prices = model.get("prices");
    element.hidden = prices.length === 0 || model.get("outdated") !== "";
    slider.setAttribute("aria-valuetext", epsilon);
    chosen.textContent = `ε = ${epsilon}`;
    error.replaceChildren("error ", h("strong", {}, `± ${number(HALF_WIDTH_95 / epsilon)}`), " (95%)");
    costs.replaceChildren(...prices.map((price) => sourceRow(price, slider.value)));
  };
  slider.addEventListener("input", update);
  for (const trait of ["prices", "outdated"]) follow(model, trait, signal, update);
  return element;
}
