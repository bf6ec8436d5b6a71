// A table to edit. It moves and pastes as a spreadsheet does, and shows only the columns that are in use.
import { fill, h } from "../dom.js";
import { withUnit } from "../format.js";
import { dialog, select } from "../widgets.js";
import { at, control, keyPrompt, pathOf, put } from "./values.js";

const MOST_ROWS = 1000;
const FIRST_COLUMNS = 4;

/** The single values of a row, with those of the groups in it. */
const leaves = (fields, above = [], prefix = "") =>
  fields.flatMap((field) =>
    field.kind === "group"
      ? leaves(field.fields, [...above, field.name], `${prefix}${field.title}: `)
      : field.kind === "table" ? [] : [{ field, steps: [...above, field.name], title: prefix + field.title }],
  );

const unquoted = (cell) => (/^"([^"]|"")*"$/.test(cell) ? cell.slice(1, -1).replaceAll('""', '"') : cell);

export function grid(table, steps, context) {
  const { found, readOnly } = context;
  const [holder, help, all] = [h(".grid"), h("p.quiet.help"), leaves(table.fields)];
  const rows = () => at(found.fields, steps) ?? [];
  const added = new Set(rows().length ? [] : all.slice(0, FIRST_COLUMNS).map((each) => pathOf(each.steps)));
  let shown = [];

  function columnsOf(column) {
    const own = pathOf(column.steps);
    if (column.field.kind !== "map") {
      const atFault = found.faults.some(({ field }) => field.startsWith(`${pathOf(steps)}[`) && field.endsWith(`].${own}`));
      if (column.field.required || atFault || rows().some((row) => at(row, column.steps) !== undefined)) added.add(own);
      return added.has(own) ? [column] : [];
    }
    for (const row of rows()) for (const key of Object.keys(at(row, column.steps) ?? {})) added.add(`${own}.${key}`);
    const keys = [...added].filter((each) => each.startsWith(`${own}.`)).map((each) => each.slice(own.length + 1));
    return keys.sort().map((key) => ({ ...column, steps: [...column.steps, key], title: `${column.title}: ${key}` }));
  }

  /** Rows have moved, so what was said of them by number no longer holds. */
  function moved() {
    const inside = (path) => path.startsWith(`${pathOf(steps)}[`);
    for (const path of Object.keys(found.origins).filter(inside)) delete found.origins[path];
  }

  function removeRow(index) {
    rows().splice(index, 1);
    const prefix = `${pathOf(steps)}[`;
    for (const fault of found.faults.filter(({ field }) => field.startsWith(prefix))) {
      const row = parseInt(fault.field.slice(prefix.length));
      if (row === index) fault.touched = true;
      if (row > index) fault.field = fault.field.replace(`${prefix}${row}]`, `${prefix}${row - 1}]`);
    }
    moved();
    change();
    const buttons = holder.querySelectorAll("button");
    buttons[Math.min(index, Math.max(rows().length - 1, 0))].focus();
  }

  function addRows(size) {
    put(found.fields, steps, [...rows(), ...Array.from({ length: Math.min(size, MOST_ROWS) - rows().length }, () => ({}))]);
  }

  function change(row, column = 0) {
    draw();
    context.onEdit();
    context.onRedraw();
    if (row !== undefined) cell(row, column)?.focus();
  }

  function addColumn({ target }) {
    const column = all[target.value];
    target.value = "";
    if (column.field.kind !== "map") return added.add(pathOf(column.steps)), change();
    const [prompt, key] = keyPrompt(column.field);
    dialog(withUnit(column.title, column.field.unit), "Add the column", () => (added.add(`${pathOf(column.steps)}.${key()}`), change()), prompt);
  }

  const cell = (row, column) => holder.querySelector("tbody")?.rows[row]?.cells[column + 1]?.querySelector("input, select");

  function onKey(event, row, column) {
    const step = { Enter: event.shiftKey ? -1 : 1, ...(event.target.matches("input") && { ArrowDown: 1, ArrowUp: -1 }) }[event.key];
    const next = step && cell(row + step, column);
    if (next) event.preventDefault(), next.focus(), next.select?.();
  }

  function onPaste(event, row, column) {
    const lines = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t").map(unquoted));
    if (readOnly || lines.flat().length < 2) return;
    event.preventDefault();
    if (row + lines.length > MOST_ROWS || lines.some((line) => column + line.length > shown.length)) {
      help.textContent = `Nothing was pasted: it needs more columns than there are, or over ${MOST_ROWS} rows. Add columns, or upload a file.`;
      return;
    }
    addRows(row + lines.length);
    lines.forEach((line, down) => line.forEach((text, across) => put(rows()[row + down], shown[column + across].steps, text.trim())));
    const prefixes = lines.flatMap((line, down) => line.map((_, across) => pathOf([...steps, row + down, ...shown[column + across].steps])));
    for (const fault of found.faults) fault.touched ||= prefixes.includes(fault.field);
    change(row, column);
  }

  function line(_, row) {
    const cells = shown.map(({ field, steps: inner, title }, column) => {
      const input = control(field, [...steps, row, ...inner], context, `${table.title}, row ${row + 1}, ${title}`);
      input.onkeydown = (event) => onKey(event, row, column);
      input.onpaste = (event) => onPaste(event, row, column);
      input.onfocus = () => (help.textContent = `${withUnit(title, field.unit)}. ${field.required ? "Required. " : ""}${field.help}`);
      return h("td", input);
    });
    const remove = !readOnly && h("button.remove", { ariaLabel: `Remove row ${row + 1}`, onclick: () => removeRow(row) }, "✕");
    const element = h("tr", h("th.quiet", { scope: "row" }, row + 1), cells, h("td", remove));
    element.dataset.path = pathOf([...steps, row]);
    return element;
  }

  function draw() {
    shown = all.flatMap(columnsOf);
    const heading = ({ field, title }) =>
      h(`th.${field.numeric && field.kind !== "list" ? "number" : ""}`, { scope: "col", title: field.help }, title, field.unit && [" ", h("span.unit", `(${field.unit})`)]);
    const head = h("thead", h("tr", h("td"), shown.map(heading), h("td")));
    const spare = all.flatMap((each, index) => (shown.includes(each) ? [] : [[index, withUnit(each.title, each.field.unit) + (each.field.kind === "map" ? "…" : "")]]));
    const controls = !readOnly && [
      h("button.small", { onclick: () => (addRows(rows().length + 1), change(rows().length - 1)) }, "Add a row"),
      rows().length > 0 && spare.length > 0 && select([["", "Add a column"], ...spare], { ariaLabel: `Add a column to ${table.title}`, className: "small", onchange: addColumn }),
    ];
    return fill(holder, rows().length > 0 && h(".scroll", h("table", head, h("tbody", rows().map(line)))), h(".row", controls, help));
  }

  return draw();
}
