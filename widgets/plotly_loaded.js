// Appended to plotly.js, which has just set window.Plotly. trace.js waits for this.
window.dispatchEvent(new Event("wpinq-lab:plotly"));
export default {};
