// Figures on a page. plotly.js is large, so it is fetched only when the first one is needed.
import { fill, h } from "./dom.js";
import { draw, erase, isWide } from "./figures.js";
import { problem } from "./widgets.js";

// plotly.js sets a few style attributes on its drawings. The policy forbids that, but allows the same change as a property.
SVGElement.prototype.setAttribute = function (name, value) {
  if (name === "style") this.style.cssText = value;
  else Element.prototype.setAttribute.call(this, name, value);
};

let library;

export function plotly() {
  return (library ??= new Promise((onload, reject) => {
    const onerror = () => ((library = null), reject(new Error("The drawing library could not be fetched from the gateway.")));
    document.head.append(h("script", { src: "assets/plotly.js", onload, onerror }));
  }));
}

/** An element with a `show(figures)` method. It follows the theme, and frees its figures when the page is left. */
export function gallery(signal) {
  const element = h(".figures.slot");
  let holders = [], turn = 0;

  async function paint() {
    const mine = ++turn;
    for (const { holder, json } of holders) {
      try {
        await plotly();
        await new Promise((resolve) => setTimeout(resolve)); // The page stays responsive between figures.
        if (mine === turn && holder.isConnected) await draw(holder, json);
      } catch (error) {
        fill(holder, problem(error));
      }
    }
  }
  const clear = () => holders.forEach(({ holder }) => erase(holder));

  element.show = (figures, { wide = isWide } = {}) => {
    if (figures.length === holders.length && figures.every((each, at) => each.plotly_json === holders[at].json)) return element;
    clear();
    holders = figures.map(({ plotly_json }) => ({ holder: h(""), json: plotly_json }));
    const frame = ({ title, plotly_json }, at) => h(`figure.card.${wide(plotly_json, at) ? "wide" : ""}`, h("h2", title), holders[at].holder);
    fill(element, figures.map(frame));
    if (holders.length) plotly().finally(() => setTimeout(paint, 20)).catch(() => {});
    return element;
  };
  addEventListener("themed", paint, { signal });
  signal.addEventListener("abort", clear);
  return element;
}
