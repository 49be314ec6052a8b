// The live run: Python's charts, the graph beside them, each measurement's distance, and the controls.
import { dataflow } from "./dataflow.js";
import { button, follow, fromPython, h, number } from "./dom.js";
import { widget } from "./host.js";

const PLAY_MILLISECONDS = 140;
const DISTANCES = "Each measurement's distance, in noise scales. The truth's is about 1. Click one for its dataflow.";

// A film's last frame at or before a place on the charts' axis.
const frameAt = ({ frames }, place) => frames.findLast((frame) => frame.place <= place) ?? frames[0];

function still(film, place) {
  const frame = frameAt(film, place);
  if (!frame?.picture) return null;
  const title = h("strong", film.name ? { style: `color: ${film.colour}` } : {}, film.name || "The graph");
  const picture = h("img", { src: frame.picture, alt: frame.description });
  return h("div", {}, title, ` ${frame.moment}`, picture, h("div", { class: "wl-soft" }, frame.description));
}

function bar(distance, colour) {
  if (distance === undefined) return h("span", { class: "wl-distance wl-soft" }, h("span"), "at the end");
  const width = Math.min(64, 1 + 22 * Math.log10(1 + distance));
  const filled = h("span", { style: `width: ${width}px; background: ${colour}` });
  return h("span", { class: "wl-distance" }, filled, number(distance, 2));
}

// The buttons outlive each frame, so that a click is not lost while the run moves.
function distances(model, signal) {
  const list = h("div", { class: "wl-distances" });
  const opened = h("div", { class: "wl-dataflow" });
  const rows = new Map();
  let chosen = null;

  function open(name) {
    chosen = chosen === name ? null : name;
    rows.forEach((row, each) => row.setAttribute("aria-pressed", each === chosen));
    const plan = model.get("dataflows").find((plans) => chosen in plans)?.[chosen];
    if (!plan) return opened.replaceChildren();
    const flow = dataflow(plan, signal);
    opened.replaceChildren(h("div", { class: "wl-row" }, h("strong", { class: "wl-grow" }, name), flow.buttons), flow.element);
  }
  function show(films, place) {
    for (const name of new Set(films.flatMap((film) => film.measurements))) {
      if (!rows.has(name)) {
        rows.set(name, h("button", { type: "button", onclick: () => open(name) }, h("span", {}, name), h("span")));
        list.append(rows.get(name));
      }
      const having = films.filter((film) => film.measurements.includes(name) && film.frames.length);
      rows.get(name).lastChild.replaceChildren(...having.map((film) => bar(frameAt(film, place).distances[name], film.colour)));
    }
    element.hidden = !films.some((film) => film.frames.length);
  }
  const element = h("div", { class: "wl-section" }, h("div", { class: "wl-soft" }, DISTANCES), list, opened);
  return { element, show };
}

function timeline(signal, onMove) {
  const slider = h("input", { type: "range", min: 0, "aria-label": "Go back through the run", oninput: () => (pause(), onMove()) });
  const play = button("Replay", () => (timer ? pause() : start()));
  let timer = null;
  let places = [];

  function pause() {
    timer = clearInterval(timer);
    play.textContent = "Replay";
  }
  function start() {
    if (slider.value === slider.max) slider.value = 0;
    play.textContent = "Pause";
    onMove();
    timer = setInterval(() => (slider.stepUp(), onMove(), slider.value === slider.max && pause()), PLAY_MILLISECONDS);
  }
  function load(films) {
    pause();
    places = [...new Set(films.flatMap(({ frames }) => frames.map((frame) => frame.place)))].sort((a, b) => a - b);
    slider.max = places.length - 1;
    slider.value = slider.max;
    element.hidden = !films.some(({ frames }) => frames.length > 1);
  }
  signal.addEventListener("abort", pause);
  const element = h("div", { class: "wl-row" }, play, slider);
  return { element, load, place: () => (slider.value === slider.max ? Infinity : (places[slider.value] ?? Infinity)) };
}

export default widget((model, element, signal) => {
  const summary = h("div", { class: "wl-grow wl-status" });
  const progress = h("progress", { max: 1, "aria-label": "Progress" });
  const hint = h("div", { class: "wl-soft" });
  const toggle = button("Pause", () => model.send({ action: model.get("status").paused ? "resume" : "pause" }));
  const controls = h("div", { class: "wl-row" }, toggle, button("Stop", () => model.send({ action: "stop" })));
  const charts = h("div", { class: "wl-charts" });
  const stills = h("div", { class: "wl-films" });
  const measurements = distances(model, signal);
  const time = timeline(signal, showMoment);

  function showMoment() {
    const [films, place] = [model.get("films"), time.place()];
    stills.replaceChildren(...films.map((film) => still(film, place)).filter(Boolean));
    stills.hidden = !stills.childElementCount;
    measurements.show(films, place);
    for (const cursor of charts.querySelectorAll(".wl-cursor")) {
      cursor.style.stroke = place === Infinity ? "" : "var(--wl-ink)";
      if (place !== Infinity) cursor.setAttribute("transform", `translate(${place * cursor.dataset.reach})`);
    }
  }

  let said = null;
  follow(model, "status", signal, (status) => {
    if (said !== status.summary) summary.replaceChildren(fromPython((said = status.summary)));
    hint.textContent = status.hint;
    controls.hidden = !status.controls;
    toggle.textContent = toggle.title = toggle.ariaLabel = status.paused ? "Resume" : "Pause";
    progress.hidden = status.progress === null && !status.busy;
    if (status.progress === null) progress.removeAttribute("value");
    else progress.value = status.progress;
  });
  follow(model, "charts", signal, (pictures) => {
    charts.replaceChildren(...pictures.map((picture) => fromPython(picture, { class: "wl-chart" })));
  });
  follow(model, "films", signal, (films) => (time.load(films), showMoment()));
  element.classList.add("wl-trace");
  element.append(
    h("div", { class: "wl-row" }, summary, controls),
    progress,
    h("div", { class: "wl-stage" }, charts, stills),
    time.element,
    hint,
    measurements.element,
  );
});
