// The pieces that pages are made of.
import { pause } from "./api.js";
import { fill, h } from "./dom.js";
import { fromNow, moment } from "./format.js";

export function header(eyebrow, title, note, ...actions) {
  return h("header.spread", h("", eyebrow && h("p.eyebrow", eyebrow), h("h1", title), note && h("p.quiet", note)), h(".row", actions));
}

export const card = (title, ...children) => h("section.card", typeof title === "string" ? h("h2", title) : title, children);
export const empty = (...words) => h("p.empty", words);
export const loading = (words = "Loading…") => h("p.loading", { role: "status" }, words);
export const link = (href, ...words) => h("a", { href }, words);
export const when = (time) => h("time", { dateTime: time, title: moment(time) }, fromNow(time));
export const toneOf = (tone = "") => tone.replace("TONE_", "").toLowerCase();

export function pill(tone, words) {
  const mark = { good: "✓ ", warning: "! ", bad: "✕ ", active: "● " }[tone] ?? "";
  return h(`span.pill.${tone}`, h("span", { ariaHidden: "true" }, mark), words);
}

export function problem(error) {
  const faults = error.faults?.length > 1 && error.faults.map((each) => h("li", `${each.origin || each.field}: ${each.message}`));
  return h(".notice.bad", { role: "alert" }, faults ? ["These must be mended:", h("ul", faults)] : error.message);
}

export function facts(items) {
  const tile = ({ label, value, note, tone }) => h(`.${toneOf(tone)}`, h("dt", label), h("dd.value", value), h("dd.quiet", note));
  return h("dl.facts", items.map(tile));
}

export const field = (label, control, help) => h("label.field", h("span", label), control, help && h("span.quiet", help));

/** `choices` are [value, words] pairs. */
export const select = (choices, properties = {}) => h("select", properties, choices.map(([value, words]) => h("option", { value }, words)));

/** A button that ignores clicks while it works, and shows any failure in `errors`. */
export function action(selector, words, errors, work) {
  const button = h(`button${selector}`, { type: "button" }, words);
  button.onclick = () => attempt(button, errors, work);
  return button;
}

/** The same for a form, so that Enter sends it. */
export function form(words, work, ...children) {
  const [errors, button] = [h(".slot"), h("button.primary", words)];
  const onsubmit = (event) => (event.preventDefault(), attempt(button, errors, work));
  return h("form.stack", { onsubmit }, children, errors, h(".row", button));
}

export async function attempt(button, errors, work) {
  if (button.ariaBusy) return;
  button.ariaBusy = "true";
  fill(errors);
  try {
    await work();
  } catch (error) {
    if (error.name !== "AbortError") fill(errors, problem(error)).scrollIntoView({ block: "nearest" });
  } finally {
    button.ariaBusy = null;
  }
}

/** Show a form over the page, until it is sent or closed. `work` is as for `form`. */
export function dialog(title, words, work, ...children) {
  const body = form(words, async () => (await work(), box.close()), children);
  body.lastChild.append(h("button", { type: "button", onclick: () => box.close() }, "Go back"));
  const box = h("dialog", { ariaLabel: title, onclose: () => box.remove() }, card(title, body));
  document.querySelector("main").appendChild(box).showModal();
}

/** `columns` are [heading, a row's cell, the cells' class]. */
export function list(columns, rows) {
  const head = h("tr", columns.map(([heading, , kind = ""]) => h(`th.${kind}`, { scope: "col" }, heading)));
  const body = rows.map((row, index) => h("tr", columns.map(([, cell, kind = ""]) => h(`td.${kind}`, cell(row, index)))));
  return h(".scroll", h("table", h("thead", head), h("tbody", body)));
}

/**
 * Show what `load` returns, and load it again every few seconds until `isOver`. The page is redrawn only if something
 * changed. While the gateway is away, the last state stays up under a warning.
 */
export async function live(signal, { load, render, seconds = 3, isOver = () => false }) {
  const [stale, body] = [h(".slot"), h(".stack")];
  let state, seen, asked = 0;
  async function refresh() {
    const turn = ++asked;
    const loaded = await load();
    if (turn !== asked) return;
    const now = JSON.stringify([(state = loaded), Math.floor(Date.now() / 60_000)]); // Times are shown to the minute.
    if (now !== seen) fill(body, render(state));
    seen = now;
    fill(stale);
  }
  async function keepUp() {
    while ((await pause(seconds), !signal.aborted && !isOver(state))) {
      const warn = (error) => fill(stale, h(".notice.warning", { role: "alert" }, `This page is out of date. ${error.message}`));
      if (!document.hidden) await refresh().catch(warn);
    }
  }
  await refresh();
  keepUp();
  return Object.assign(h(".stack", stale, body), { refresh });
}
