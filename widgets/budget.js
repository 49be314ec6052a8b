// The budget: Python's own picture of it, kept up to date, and the slider if there is a query to price.
import { follow, fromPython, h } from "./dom.js";
import { widget } from "./host.js";
import { outdated, priceSlider } from "./price.js";

export default widget((model, element, signal) => {
  const accounts = h("div", { "aria-live": "polite" });
  follow(model, "accounts", signal, (markup) => accounts.replaceChildren(fromPython(markup)));
  element.classList.add("wl-budget");
  element.append(outdated(model, signal), accounts, priceSlider(model, signal));
});
