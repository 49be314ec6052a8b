// The epsilon slider. It only does arithmetic on public numbers, so it spends nothing and needs no kernel.
import { follow, h, number } from "./dom.js";

const STOPS = [-3, -2, -1, 0]
  .flatMap((power) => [1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9].map((digit) => Number(`${digit}e${power}`)))
  .concat(10);
const HALF_WIDTH_95 = Math.log(20); // of Laplace noise, in units of its scale

function sourceRow({ name, rate, budget, remaining }, epsilon) {
  const cost = rate * epsilon;
  const fits = cost <= remaining * (1 + 1e-12);
  const part = (amount) => h("span", { style: `width: ${budget > 0 ? (100 * amount) / budget : 0}%` });
  const verdict = fits
    ? h("span", {}, `leaves ${number(cost >= remaining * (1 - 1e-12) ? 0 : remaining - cost, 4)}`)
    : h("span", { class: "wl-problem" }, `does not fit: ${number(remaining, 4)} is left`);
  return h(
    "div",
    { class: "wl-row wl-cost" },
    h("span", { class: "wl-meter", "aria-hidden": true }, part(budget - remaining), part(Math.min(cost, remaining))),
    h("span", {}, "A new count takes ", h("strong", {}, number(cost, 4)), ` from '${name}' and `, verdict),
  );
}

export function priceSlider(model, signal) {
  const affordable = (epsilon) => model.get("prices").every(({ rate, remaining }) => rate * epsilon <= remaining);
  const start = Math.max(0, STOPS.findLastIndex((epsilon) => epsilon <= 0.1 && affordable(epsilon)));
  const slider = h("input", { type: "range", min: 0, max: STOPS.length - 1, value: start, "aria-label": "epsilon" });
  const chosen = h("span", { class: "wl-epsilon" });
  const error = h("span");
  const costs = h("div", { "aria-live": "polite" });
  const element = h("div", { class: "wl-section wl-price" }, h("div", { class: "wl-row" }, chosen, slider, error), costs);
  const update = () => {
    const epsilon = STOPS[slider.value];
    const prices = model.get("prices");
    element.hidden = prices.length === 0;
    slider.setAttribute("aria-valuetext", epsilon);
    chosen.textContent = `ε = ${epsilon}`;
    error.replaceChildren("error ", h("strong", {}, `± ${number(HALF_WIDTH_95 / epsilon)}`), " (95%)");
    costs.replaceChildren(...prices.map((price) => sourceRow(price, epsilon)));
  };
  slider.addEventListener("input", update);
  follow(model, "prices", signal, update);
  return element;
}
