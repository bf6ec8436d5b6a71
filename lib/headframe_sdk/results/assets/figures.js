// Draws the SDK's plotly figures in a page's own theme. The dashboard and report.html both use it.
const INK = "#1c2530"; // As in figures/style.py.
const CONFIG = { displaylogo: false, modeBarButtons: [["toImage"]], showTips: false };

/** Fill an element with a figure, given as JSON text. Calling it again redraws, as after a change of theme. */
export async function draw(holder, json) {
  const { color: ink, backgroundColor: paper } = getComputedStyle(holder.closest(".card"));
  const { data, layout } = JSON.parse(json, (key, value) => (value === INK && key.endsWith("color") ? ink : value));
  const [slider] = layout.sliders ?? [];
  delete layout.sliders;
  Object.assign(layout, { paper_bgcolor: paper, modebar: { bgcolor: "rgba(0,0,0,0)", color: ink, activecolor: ink } });

  erase(holder);
  if (layout.scene && !hasWebGL()) {
    holder.append(element("p", "quiet", "This browser cannot draw in 3-D: WebGL is off."));
    return;
  }
  const plot = holder.appendChild(element("div", "plot"));
  const show = (traces) => Plotly.react(plot, traces, plot.layout ?? layout, CONFIG);
  const step = (index) => data.filter((_, at) => slider.steps[index].args[0].visible[at]).map((each) => ({ ...each, visible: true }));
  if (slider) holder.append(stepper(slider, (index) => show(step(index))));
  await show(slider ? step(slider.active) : data);

  let width = plot.clientWidth;
  holder.watcher = new ResizeObserver(() => {
    if (plot.clientWidth && plot.clientWidth !== width) Plotly.relayout(plot, { width: (width = plot.clientWidth) });
  });
  holder.watcher.observe(plot);
}

/** Free what a figure holds. A browser allows a page only a few 3-D views. */
export function erase(holder) {
  holder.watcher?.disconnect();
  for (const plot of holder.querySelectorAll(".js-plotly-plot")) Plotly.purge(plot);
  holder.replaceChildren();
}

/** Whether a figure needs a row to itself, as a diagram with many labels does. */
export function isWide(json) {
  const { meta, height } = JSON.parse(json).layout;
  return Boolean(meta?.wide) || height > 560;
}

/** The browser's own slider, which works from the keyboard as plotly's does not. */
function stepper({ steps, active, currentvalue }, onStep) {
  const label = element("label", "steps");
  const text = label.appendChild(element("span"));
  const input = label.appendChild(Object.assign(element("input"), { type: "range", max: steps.length - 1, value: active }));
  const name = () => (text.textContent = input.ariaValueText = currentvalue.prefix + steps[input.value].label);
  input.addEventListener("input", () => (name(), onStep(input.valueAsNumber)));
  name();
  return label;
}

let webGL;
function hasWebGL() {
  return (webGL ??= Boolean(document.createElement("canvas").getContext("webgl")));
}

function element(tag, className = "", textContent = "") {
  return Object.assign(document.createElement(tag), { className, textContent });
}
