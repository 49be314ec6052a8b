// Pan and zoom for a picture. Panning is scrolling, so scroll bars, touch and focus all work as usual.
import { button, h } from "./dom.js";

const SMALLEST_READABLE = 0.7;

export function viewport(picture, signal) {
  const { width, height } = picture.viewBox.baseVal;
  const element = h("div", { class: "wl-viewport" }, picture);
  let scale = 1;
  let chosen = false;

  function zoom(wanted, x = element.clientWidth / 2, y = element.clientHeight / 2) {
    const ratio = Math.min(3, Math.max(0.05, wanted)) / scale;
    const [left, top] = [element.scrollLeft, element.scrollTop];
    scale *= ratio;
    picture.style.width = `${Math.floor(width * scale)}px`;
    element.scrollTo((left + x) * ratio - x, (top + y) * ratio - y);
  }
  function choose(...where) {
    chosen = true;
    zoom(...where);
  }
  const tallest = () => parseFloat(getComputedStyle(element).maxHeight);
  const whole = () => Math.min(1, (element.offsetWidth - 2) / width, (tallest() - 2) / height);

  const resized = new ResizeObserver(() => {
    if (chosen || !element.offsetWidth) return;
    requestAnimationFrame(() => {
      zoom(Math.max(SMALLEST_READABLE, whole()), 0, 0);
      element.scrollLeft = (element.scrollWidth - element.clientWidth) / 2;
    });
  });
  resized.observe(element);
  signal.addEventListener("abort", () => resized.disconnect());

  element.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the notebook
    event.preventDefault();
    const frame = element.getBoundingClientRect();
    choose(scale * Math.exp(-event.deltaY / 400), event.clientX - frame.left, event.clientY - frame.top);
  });
  element.addEventListener("pointerdown", (event) => {
    const onPicture = event.target.closest("svg") && !event.target.closest(".wl-node");
    if (onPicture && event.pointerType === "mouse") element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => {
    if (element.hasPointerCapture(event.pointerId)) element.scrollBy(-event.movementX, -event.movementY);
  });

  const buttons = [
    button("−", () => choose(scale / 1.25), "Zoom out"),
    button("+", () => choose(scale * 1.25), "Zoom in"),
    button("Fit", () => choose(whole()), "Fit the whole plan"),
  ];
  return { element, buttons };
}
