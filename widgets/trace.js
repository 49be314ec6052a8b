// The live run: plotly charts of the trace, and buttons for a run in the background.
import { button, follow, fromPython, h } from "./dom.js";
import { widget } from "./host.js";

// The same as in chart.css, so that a run looks alike live and saved.
const COLOURS = ["#2b8ae2", "#e8710a", "#12a37f", "#c964b4", "#b59a00", "#8b7be8", "#e0524d", "#8a8a8a"];
const DASHES = ["", "7,3", "2,3", "9,3,2,3", "14,4", "4,4", "9,3,2,3,2,3", "2,7"];
const CONFIG = { displayModeBar: false, showTips: false };

const plotlyLoaded = new Promise((resolve) => {
  if (window.Plotly) resolve();
  window.addEventListener("wpinq-lab:plotly", resolve, { once: true });
});

// Plotly reads tags and entities in text.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll("$", "&#36;");

function plot(element, { series, levels, band, x_label, log_y }) {
  const theme = getComputedStyle(element);
  const colour = (name) => theme.getPropertyValue(`--wl-${name}`).trim();
  const axis = { gridcolor: colour("rule"), linecolor: colour("edge"), zeroline: false };
  const traces = series.map(({ name, x, y, style }) => ({
    name: plain(name),
    x,
    y,
    mode: x.length > 1 ? "lines" : "markers",
    line: { color: COLOURS[style], width: 2, dash: DASHES[style].replace(/\d+/g, "$&px") || "solid" },
    hovertemplate: series.length > 1 ? "%{y:,.4~r}" : "%{y:,.4~r}<extra></extra>",
  }));
  const across = { xref: "paper", x0: 0, x1: 1, line: { color: colour("ink"), width: 1, dash: "2px,3px" } };
  const caption = { xref: "paper", x: 0.03, xanchor: "left", showarrow: false, font: { color: colour("ink") } };
  const shaded = { type: "rect", ...across, layer: "below", line: { width: 0 }, fillcolor: colour("edge"), opacity: 0.25 };
  const heights = [...series.flatMap(({ y }) => y), ...levels.map(([, y]) => y), ...(band ?? [])];
  const negative = heights.some((y) => y < 0);
  const scale = log_y ? { type: "log", dtick: 1 } : { rangemode: negative ? "normal" : "nonnegative" };
  if (band && !log_y) {
    // Without a margin, a band that is wider than the trace would look like the chart's background.
    const [low, high] = [Math.min(...heights), Math.max(...heights)];
    const margin = (high - low) / 8;
    scale.range = [negative ? low - margin : Math.max(low - margin, 0), high + margin];
  }
  const layout = {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 48, r: 12, t: 8, b: 38 },
    font: { family: colour("sans"), size: 11, color: colour("soft") },
    paper_bgcolor: "rgba(0, 0, 0, 0)",
    plot_bgcolor: "rgba(0, 0, 0, 0)",
    showlegend: false,
    hovermode: "x unified",
    hoverlabel: { bgcolor: colour("paper"), font: { color: colour("ink") } },
    uirevision: "kept",
    xaxis: { ...axis, showgrid: false, rangemode: "tozero", title: { text: x_label, font: { size: 11 }, standoff: 4 } },
    yaxis: { ...axis, showline: false, ticklabelstandoff: 4, automargin: true, ...scale },
    shapes: [
      ...(band ? [{ ...shaded, y0: band[0], y1: band[1] }] : []),
      ...levels.map(([, y]) => ({ type: "line", y0: y, y1: y, ...across })),
    ],
    annotations: levels.map(([text, y, above]) => ({
      ...caption,
      text: plain(text),
      y: log_y ? Math.log10(y) : y,
      yanchor: above ? "bottom" : "top",
    })),
  };
  return window.Plotly.react(element, traces, layout, CONFIG);
}

function legendEntry({ name, style }) {
  const sample = `<svg width="26" height="8"><path d="M0 4h26" stroke="${COLOURS[style]}" stroke-width="2"
    stroke-dasharray="${DASHES[style]}"/></svg>`;
  return h("div", { class: "wl-row wl-soft" }, fromPython(sample), name);
}

function createPanel(title) {
  const latest = h("span", { class: "wl-soft" });
  const chart = h("div", { class: "wl-chart", role: "img", "aria-label": `Chart: ${title}` });
  return { title, latest, chart, element: h("div", {}, h("strong", {}, title), " ", latest, chart) };
}

function chartGrid(model, signal) {
  let panels = [];
  const grid = h("div", { class: "wl-charts" });
  const legend = h("div", { class: "wl-row wl-legend" });

  // Updates that arrive while a frame is being drawn are merged, so a slow browser never falls behind.
  let waiting = false;
  async function redraw() {
    if (waiting) return;
    waiting = true;
    await plotlyLoaded;
    await new Promise(requestAnimationFrame);
    waiting = false;
    if (signal.aborted || !grid.clientWidth) return;
    const charts = model.get("charts");
    if (charts.map(({ title }) => title).join() !== panels.map(({ title }) => title).join()) {
      panels = charts.map(({ title }) => panels.find((panel) => panel.title === title) ?? createPanel(title));
      grid.replaceChildren(...panels.map((panel) => panel.element));
    }
    charts.forEach((chart, index) => {
      panels[index].latest.textContent = chart.latest;
      plot(panels[index].chart, chart);
    });
    legend.replaceChildren(...(charts[0]?.series.length > 1 ? charts[0].series.map(legendEntry) : []));
  }
  follow(model, "charts", signal, redraw);
  const resized = new ResizeObserver(redraw);
  const themed = new MutationObserver(redraw);
  resized.observe(grid);
  themed.observe(document.body, { attributeFilter: ["data-jp-theme-name"] });
  signal.addEventListener("abort", () => {
    resized.disconnect();
    themed.disconnect();
    panels.forEach(({ chart }) => window.Plotly?.purge(chart));
  });
  return [grid, legend];
}

export default widget((model, element, signal) => {
  const summary = h("div", { class: "wl-grow wl-status" });
  const progress = h("progress", { max: 1, "aria-label": "Progress" });
  const hint = h("div", { class: "wl-soft" });
  const toggle = button("Pause", () => model.send({ action: model.get("status").paused ? "resume" : "pause" }));
  const controls = h("div", { class: "wl-row" }, toggle, button("Stop", () => model.send({ action: "stop" })));

  follow(model, "status", signal, (status) => {
    summary.replaceChildren(fromPython(status.summary));
    hint.textContent = status.hint;
    controls.hidden = !status.controls;
    toggle.textContent = toggle.title = toggle.ariaLabel = status.paused ? "Resume" : "Pause";
    progress.hidden = status.progress === null && !status.starting;
    if (status.starting) progress.removeAttribute("value");
    else progress.value = status.progress ?? 0;
  });
  element.classList.add("wl-trace");
  element.append(h("div", { class: "wl-row" }, summary, controls), progress, ...chartGrid(model, signal), hint);
});
