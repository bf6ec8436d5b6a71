// Tables that the gateway has worded.
import { get, path, query } from "./api.js";
import { fill, h } from "./dom.js";
import { count, number } from "./format.js";
import { card, list, problem } from "./widgets.js";

const PAGE_ROWS = 25;

const titled = ({ label, unit }) => [label, unit && [" ", h("span.unit", `(${unit})`)]];

/** `cell` may dress a cell's text, given its row and column. */
export function table({ headings, rows, row_count }, cell = (text) => text) {
  const columns = headings.map((each, at) => [titled(each), (row, index) => cell(row.cells[at], index, at), each.numeric ? "number" : ""]);
  const more = row_count > rows.length && h("p.quiet", `These are the first ${rows.length} of ${count(row_count, "row")}.`);
  return [Object.assign(list(columns, rows), { tabIndex: 0 }), more];
}

/** A result's tables, one at a time. The gateway sorts and pages them, so a million rows are no heavier than ten. */
export function browser(id, tables, signal) {
  const [tabs, body] = [h(".row"), h(".stack")];
  let asked = 0;

  async function show(state) {
    const { name, order_by, descending, tokens = [] } = state;
    const turn = ++asked;
    const tab = (each) => h("button", { ariaPressed: String(each.name === name), onclick: () => show({ name: each.name }) }, each.title);
    fill(tabs, tables.map(tab));
    const options = query({ order_by, descending, page_size: PAGE_ROWS, page_token: tokens.at(-1) });
    const page = await get(path`v1/jobs/${id}/tables/${name}` + options, signal).catch((error) => error);
    if (turn !== asked) return;
    if (page instanceof Error) return fill(body, problem(page));

    const [grid] = table(page.table);
    page.table.headings.forEach((each, at) => {
      const th = grid.querySelectorAll("th")[at];
      const sorted = each.name === order_by;
      if (sorted) th.ariaSort = descending ? "descending" : "ascending";
      fill(th, h("button", { onclick: () => show({ name, order_by: each.name, descending: sorted && !descending }) }, titled(each)));
    });
    const first = tokens.length * PAGE_ROWS;
    const turnTo = (words, to, disabled) => h("button.small", { disabled, onclick: () => show({ ...state, tokens: to }) }, words);
    const pager = page.table.row_count > PAGE_ROWS && [
      turnTo("Previous", tokens.slice(0, -1), !first),
      turnTo("Next", [...tokens, page.next_page_token], !page.next_page_token),
    ];
    const where = `Rows ${number(first + 1)} to ${number(first + page.table.rows.length)} of ${number(page.table.row_count)}`;
    fill(body, grid, h(".spread", h("p.quiet", where), h(".row", pager)));
  }

  show({ name: tables[0].name });
  return card(h(".spread", h("h2", "Tables"), tabs), body);
}
