// A form for any request, built from its contract: a card for its settings, and one for each table or group.
import { fill, h } from "../dom.js";
import { count, withUnit } from "../format.js";
import { dialog, field as labelled } from "../widgets.js";
import { grid } from "./grid.js";
import { at, control, keyPrompt, pathOf, put, tidy } from "./values.js";

const isSingle = ({ fields }) => !fields;
export const isPlan = ({ type }) => Boolean(type?.endsWith("Plan"));

export function caseForm(fields, found, callbacks) {
  const context = { found, ...callbacks };
  const isUsed = (steps) => tidy(structuredClone(at(found.fields, steps) ?? "")) || longAt(steps, found).length > 0;
  context.isUsed = isUsed;
  const parts = fields.filter((each) => !isSingle(each) && (!isPlan(each) || isUsed([each.name])));
  const wanted = (each) => each.required || each.name === "options" || isUsed([each.name]) || found.faults.some(({ field }) => field.startsWith(each.name));
  parts.sort((a, b) => (a.name === "options") - (b.name === "options"));
  const card = (each) => h("section.card", part(each, [each.name], context, "h2"));
  const settings = fields.some(isSingle) && h("section.card", h("h2", "Settings"), singles(fields, [], context));
  const unused = parts.filter((each) => !wanted(each));
  const summary = h("summary", `More that can be given: ${unused.map((each) => each.title.toLowerCase()).join(", ")}`);
  const more = unused.length > 0 && !context.readOnly && h("details.more", summary, h(".stack", unused.map(card)));
  return h(".stack", settings, parts.filter(wanted).map(card), more);
}

const longAt = (steps, found) => found.long_tables.filter(({ field }) => `${field}.`.startsWith(`${pathOf(steps)}.`));

/** A table or a group, under its heading. */
function part(field, steps, context, level) {
  const holder = h(".part");
  holder.dataset.path = pathOf(steps);
  const title = field.name === "options" ? "Search" : field.title;
  const remove = isPlan(field) && !context.readOnly && h("button.small", { onclick: () => context.onRemove(field.name) }, "Leave out");
  const help = field.name === "options" ? "How long and how hard to search." : field.help;
  const top = field.type !== "Column" && h(".spread", h("", h(level, title), h("p.quiet", help)), remove);
  const long = context.found.long_tables.find((each) => each.field === pathOf(steps));
  if (long || field.type === "Column") return fill(holder, top, longTable(long, steps, context));
  if (field.kind === "table") return fill(holder, top, grid(field, steps, context));
  const inner = field.fields.filter((each) => !isSingle(each) && (each.type !== "ColumnTable" || context.isUsed([...steps, each.name])));
  const [columns, others] = [true, false].map((wanted) => inner.filter((each) => (each.type === "Column") === wanted));
  const below = (each) => part(each, [...steps, each.name], context, "h3");
  return fill(holder, top, columns.map(below), singles(field.fields, steps, context), others.map(below));
}

function longTable(long, steps, { onRemove, readOnly }) {
  if (!long) return h("p.empty", `Upload this as a file named after it, such as ${steps.slice(0, -1).join(".")}.csv.`);
  const drop = () => onRemove(long.field);
  const words = [h("strong", count(long.rows, "row")), `, with columns ${long.columns.join(", ")}. To change them, upload a file.`];
  return h(".long.spread", h("p", words), !readOnly && h("button.small", { onclick: drop }, "Leave out"));
}

function singles(fields, parent, context) {
  function single(field) {
    const steps = [...parent, field.name];
    if (field.kind === "map") return map(field, steps, context);
    const label = [withUnit(field.title, field.unit), field.required && h("span.quiet", " required")];
    return labelled(label, control(field, steps, context), field.help);
  }
  return fields.some(isSingle) && h(".settings", fields.filter(isSingle).map(single));
}

function map(field, steps, context) {
  const holder = h(".field");
  holder.dataset.path = pathOf(steps);

  function add() {
    const [prompt, key] = keyPrompt(field);
    const work = () => (put(context.found.fields, [...steps, key()], at(context.found.fields, [...steps, key()]) ?? ""), draw(), context.onRedraw());
    dialog(withUnit(field.title, field.unit), "Add", work, prompt);
  }

  function draw() {
    const entry = (key) => h("label.entry", h("span", key), control(field, [...steps, key], context));
    const entries = Object.keys(at(context.found.fields, steps) ?? {}).sort().map(entry);
    const more = !context.readOnly && h("button", { onclick: add }, "Add an entry…");
    return fill(holder, h("span", withUnit(field.title, field.unit)), entries, more, h("span.quiet", field.help));
  }

  return draw();
}
