// A new plan: where the case comes from, its form, and the button that solves it.
import { download, get, path, pause, requestId, send } from "../api.js";
import { fill, h } from "../dom.js";
import { markFaults } from "../form/faults.js";
import { caseForm } from "../form/form.js";
import { fieldsOf } from "../form/schema.js";
import { packed } from "../form/uploads.js";
import { at, put, tidy } from "../form/values.js";
import { operationName } from "../format.js";
import { isActive, pageOf, titleOf } from "../jobs.js";
import { catalog, mayChange, openapi } from "../session.js";
import { action, attempt, card, dialog, field, header, select } from "../widgets.js";

const BLANK = "-";
const CHECK_SECONDS = 2;
const unsent = new Map(); // By address, so that a look at another page loses no edits.

addEventListener("beforeunload", (event) => unsent.size && event.preventDefault());

export async function editor({ signal, query }, key) {
  const [{ operations }, contracts] = await Promise.all([catalog(), openapi()]);
  const operation = operations.find((each) => each.key === key);
  if (!operation) throw new Error(`This gateway has no operation ${key}.`);
  const [address, schema] = [location.hash, fieldsOf(contracts, operation.request_type)];
  const job = query.get("job") && (await get(path`v1/jobs/${query.get("job")}`, signal));
  const [about, errors, faults, body] = [h(".stack"), h(".slot"), h(".slot", { tabIndex: -1 }), h("")];
  const name = h("input", { maxLength: 200, placeholder: "Optional", value: job?.labels?.name ?? "" });

  /** `start` is part of a draft; `found` is the Case that the form edits. */
  let { start, files, found, request_id } = unsent.get(address) ?? {};
  const remember = () => unsent.set(address, { start, files, found, request_id: (request_id = requestId()) });

  async function open(from) {
    const url = "job" in from ? path`v1/jobs/${from.job}/case` : `v1/catalog/${key}/example` + path`?example=${from.example}`;
    const blank = { fields: {}, long_tables: [], faults: [], fault_count: 0, origins: {}, notes: [] };
    found = Object.keys(from).length ? await get(url, signal) : blank;
    [start, files, request_id] = [from, [], requestId()];
    unsent.delete(address);
    if (from.job && job.error?.reason === "INVALID_INPUT") await get(path`v1/jobs/${job.id}/result`, signal).catch(takeFaults);
  }

  function takeFaults(error) {
    if (!error.faults?.length) throw error;
    Object.assign(found, { faults: error.faults, fault_count: error.faultCount });
  }

  /** A whole case takes the place of everything. Tables alone go into the form as it stands. */
  async function upload(chosen) {
    const fresh = await packed(chosen);
    const read = (some) => send("POST", "v1/cases/read", { draft: { operation: key, ...start, files: some } });
    const earlier = files.filter((old) => !fresh.some((each) => each.name === old.name));
    const alone = await read(fresh);
    const stillUsed = earlier.filter((old) => !alone.replaced.includes(old.table));
    const sent = alone.replaced.length ? [...stillUsed, ...fresh] : fresh;
    fresh.forEach((each, index) => Object.defineProperty(each, "table", { value: alone.replaced[index] }));
    const whole = sent.length > fresh.length ? await read(sent) : alone;
    if (alone.replaced.length) {
      for (const table of alone.replaced) put(found.fields, table.split("."), at(alone.fields, table.split(".")));
      const isNew = ({ field }) => alone.replaced.some((table) => field === table || field.startsWith(`${table}.`) || field.startsWith(`${table}[`));
      const long_tables = [...found.long_tables.filter((each) => !isNew(each)), ...alone.long_tables.filter(isNew)];
      const faults = whole.incomplete ? whole.faults : alone.faults.filter(isNew);
      const fault_count = whole.incomplete ? whole.fault_count : faults.length;
      Object.assign(found, { long_tables, faults, fault_count, incomplete: whole.incomplete, notes: alone.notes, origins: alone.origins });
    } else {
      found = alone;
    }
    found.mixed = alone.replaced.length > 0;
    files = sent;
    remember();
    show();
    if (found.faults.length) faults.focus();
  }

  async function solve() {
    const unread = found.faults.some((each) => each.reason === "BAD_VALUE" && each.origin && !each.touched);
    if (found.incomplete || unread) return faults.focus();
    tidy(found.fields);
    const keep = found.long_tables.map((each) => each.field);
    const draft = { operation: key, fields: found.fields, ...(keep.length ? { ...start, files, keep } : {}) };
    try {
      const made = await checked(await send("POST", "v1/jobs", { draft, request_id, labels: name.value.trim() ? { name: name.value.trim() } : {} }));
      unsent.delete(address);
      location.hash = pageOf(made);
    } catch (error) {
      takeFaults(error);
      show();
      faults.focus();
    }
  }

  /** A service checks the meaning of its input as the job starts. If it refuses at once, the job never was. */
  async function checked(made) {
    const reading = ({ progress }) => !progress?.stage || progress.stage.startsWith("reading");
    for (const until = Date.now() + 1000 * CHECK_SECONDS; isActive(made) && reading(made) && Date.now() < until; ) {
      await pause(0.15);
      made = await get(path`v1/jobs/${made.id}`);
    }
    if (made.error?.reason !== "INVALID_INPUT") return made;
    const refusal = await get(path`v1/jobs/${made.id}/result`).catch((error) => error);
    await send("DELETE", path`v1/jobs/${made.id}`);
    throw refusal;
  }

  const starts = [
    ...(job ? [["job", `The input of ${titleOf(job)}`, { job: job.id }]] : []),
    ...operation.examples.map(({ name }) => [`example ${name}`, name ? `Example: ${name}` : "The first example", { example: name }]),
    [BLANK, "An empty form", {}],
  ];
  const choice = select([...starts, ["files", "Your files"]], { onchange: choose });
  choice.lastChild.hidden = true;

  function choose() {
    const [, , from] = starts.find(([value]) => value === choice.value);
    const work = async () => (await open(from), show());
    if (!unsent.has(address)) return attempt(choice, errors, work);
    dialog("Start again?", "Start again", work, h("p", "What you have entered or uploaded here is lost."));
    describe();
  }

  function describe() {
    const own = files.length > 0 && !found.mixed;
    choice.value = own ? "files" : starts.find(([, , from]) => JSON.stringify(from) === JSON.stringify(start))[0];
    const example = !own && operation.examples.find((each) => each.name === start.example);
    const read = files.length > 0 && `Uploaded: ${files.map((each) => each.name).join(", ")}.`;
    const rest = found.mixed && "Every other table and setting is as it was.";
    fill(about, example && h("p.quiet", example.description), read && h(".notice", [read, ...found.notes, rest].filter(Boolean).join(" ")));
  }

  function show() {
    describe();
    fill(body, caseForm(schema, found, { onEdit: remember, onRedraw: () => markFaults(body, faults, found), readOnly: !mayChange() }));
    markFaults(body, faults, found);
  }

  const picker = h("input", { type: "file", multiple: true, hidden: true, ariaLabel: "Files to upload" });
  const pick = h("button", { onclick: () => picker.click() }, "Upload files…");
  const take = (chosen) => chosen.length && attempt(pick, errors, () => upload(chosen));
  picker.onchange = () => (take([...picker.files]), (picker.value = ""));
  const template = () => download(`v1/catalog/${key}/template` + path`?example=${start.example ?? ""}`, `${key.replace("/", "-")}.xlsx`);
  const sources = card(
    null,
    h(".sources", field("Start from", choice), mayChange() && [pick, picker], action("", "Download a template workbook", errors, template)),
    mayChange() && h("p.quiet", "Upload or drop a workbook, CSV tables, or a case with its files, loose or zipped."),
    about,
    errors,
  );
  if (mayChange()) {
    addEventListener("dragover", (event) => event.preventDefault(), { signal });
    addEventListener("drop", (event) => event.dataTransfer.files.length && (event.preventDefault(), take([...event.dataTransfer.files])), { signal });
  }

  if (!found) await open(starts[0][2]);
  show();
  const refused = h(".slot");
  const controls = mayChange() ? [h("label.row", "Name", name), action(".primary", "Solve", refused, solve)] : h("p.quiet", "A viewer's key can look, but not solve.");
  return [header("New plan", operationName(key), operation.summary), sources, faults, body, h(".card.solve", refused, h(".row", controls))];
}
