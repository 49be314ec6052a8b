// Loads plotly.js, which sets window.Plotly, and tells trace.js. The load is not awaited, because anywidget
// reports an error if a widget takes two seconds to start, as this would on a busy machine.
function announce() {
  window.dispatchEvent(new Event("wpinq-lab:plotly"));
}

export default {
  initialize({ model }) {
    if (window.Plotly) return announce();
    const url = URL.createObjectURL(new Blob([model.get("source")], { type: "text/javascript" }));
    import(url).then(() => {
      URL.revokeObjectURL(url);
      announce();
    });
  },
};
