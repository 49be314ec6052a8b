// Turns `draw(model, element, signal)` into a widget that takes over its own static picture.
// The notebook file only ever holds that picture; view.py says why.

const GONE = ["restarting", "autorestarting", "dead"];

const adopters = new Set();
const adoptAll = () => adopters.forEach((adopt) => adopt());
// JupyterLab renders an output at any time, and again when it is updated or scrolled back into view.
new MutationObserver(adoptAll).observe(document.body, { childList: true, subtree: true });

function createView(model, draw) {
  const element = document.createElement("div");
  const life = new AbortController();
  const view = { element, focused: null, end: () => (life.abort(), element.remove()) };
  element.className = "wl-live tex2jax_ignore mathjax_ignore";
  element.addEventListener("focusin", (event) => (view.focused = event.target));
  element.addEventListener("keydown", (event) => {
    // Plain keys belong to the control in focus; JupyterLab would take them as commands.
    const command = event.ctrlKey || event.metaKey || event.altKey || (event.shiftKey && event.key === "Enter");
    if (!command && event.key !== "Escape") event.stopPropagation();
  });
  draw(model, element, life.signal);
  return view;
}

// A page that was reloaded no longer hears of updates to the outputs that it had, so a save would keep old ones.
function keepSaved(model) {
  const bundle = model.get("saved");
  for (const { outputs } of model.widget_manager?.context?.model?.cells ?? []) {
    for (let index = 0; index < (outputs?.length ?? 0); index++) {
      const html = String([outputs.get(index).data["text/html"]].flat().join(""));
      if (html.includes(model.get("host")) && html !== bundle["text/html"]) {
        outputs.set(index, { output_type: "display_data", data: bundle, metadata: {} });
      }
    }
  }
}

export function widget(draw) {
  return {
    initialize({ model }) {
      const hosts = document.getElementsByClassName(model.get("host"));
      const views = [];
      const adopt = () => {
        for (const host of hosts) {
          if (host.querySelector(":scope > .wl-live")) continue;
          let view = views.find(({ element }) => !element.isConnected);
          if (!view) views.push((view = createView(model, draw)));
          host.append(view.element);
          if (document.activeElement === document.body) view.focused?.focus({ preventScroll: true });
        }
      };
      const release = () => {
        adopters.delete(adopt);
        views.splice(0).forEach((view) => view.end());
      };
      adopters.add(adopt);
      adopt();
      model.on("change:saved", () => keepSaved(model));
      if (model.get("saved")?.["text/html"]) keepSaved(model);
      // The model outlives a restart, a shutdown and the closing of its notebook, but can do nothing then.
      const kernel = model.widget_manager?.kernel;
      kernel?.disposed?.connect(release);
      kernel?.statusChanged?.connect((_, status) => GONE.includes(status) && release());
      return release;
    },
    render({ model, el }) {
      const view = createView(model, draw);
      el.append(view.element);
      return view.end;
    },
  };
}
