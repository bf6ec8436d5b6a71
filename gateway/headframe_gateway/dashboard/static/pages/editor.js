// A new plan: where the case comes from, its form, and the button that solves it.
import { download, get, path, pause, send } from "../api.js";
import { fill, h } from "../dom.js";
import { Draft } from "../form/draft.js";
import { markFaults } from "../form/faults.js";
import { caseForm, isPlan } from "../form/form.js";
import { fieldsOf } from "../form/schema.js";
import { packed } from "../form/uploads.js";
import { operationName } from "../format.js";
import { isActive, pageOf, titleOf } from "../jobs.js";
import { catalog, mayChange, openapi } from "../session.js";
import { action, card, dialog, field, header, problem, select } from "../widgets.js";

const CHECK_SECONDS = 2;
const PLANS = { audit: "Score my plan…", warm_start: "Start from my plan…", allocation: "Follow an allocation…" };

/** Drafts by address, so that a look at another page loses no edits. */
export const unsent = new Map();

addEventListener("beforeunload", (event) => [...unsent.values()].some((each) => each.edited) && event.preventDefault());

export async function editor({ signal, query }, key) {
  const [{ operations }, contracts] = await Promise.all([catalog(), openapi()]);
  const operation = operations.find((each) => each.key === key);
  if (!operation) throw new Error(`This gateway has no operation ${key}.`);
  const [address, schema] = [location.hash, fieldsOf(contracts, operation.request_type)];
  const job = query.get("job") && (await get(path`v1/jobs/${query.get("job")}`, signal));
  const [about, errors, faults, body] = [h(".stack"), h(".slot"), h(".slot", { tabIndex: -1 }), h("")];
  const [doing, refused] = [h("span.quiet", { role: "status" }), h(".slot")];
  const name = h("input", { maxLength: 200, placeholder: "Optional", oninput: () => ((draft.name = name.value), draft.touch()) });
  const starts = [
    ...(job ? [["job", `The input of ${titleOf(job)}`, { job: job.id }]] : []),
    ...operation.examples.map(({ name }) => [`example ${name}`, name ? `Example: ${name}` : "The first example", { example: name }]),
    ["blank", "An empty form", {}],
  ];
  const choice = select([...starts, ["files", "Your files"]], { onchange: choose });
  choice.lastChild.hidden = true;
  let draft = unsent.get(address);

  async function open(start) {
    unsent.set(address, (draft = await Draft.open(key, start, signal)));
    draft.name = (start.job && job.labels.name) || "";
    if (start.job && job.error?.reason === "INVALID_INPUT") await get(path`v1/jobs/${job.id}/result`, signal).catch((error) => draft.blame(error));
  }

  /** One thing happens at a time, and the form cannot change meanwhile: what is solved is always what is shown. */
  async function busy(words, place, work) {
    if (doing.textContent) return void fill(place, problem({ message: "The last step has not ended. Try again when it has." }));
    [doing.textContent, body.inert, choice.disabled, solver.ariaBusy] = [words, true, true, "true"];
    [errors, refused].forEach((each) => fill(each));
    await work().catch((error) => error.name === "AbortError" || fill(place, problem(error)).scrollIntoView({ block: "nearest" }));
    [doing.textContent, body.inert, choice.disabled, solver.ariaBusy] = ["", false, false, null];
    show();
    if (draft.found.faults.length && !place.firstChild) faults.focus();
  }

  function afterAsking(work) {
    if (!draft.edited) return work();
    dialog("Replace what is in the form?", "Replace it", work, h("p", "What you have entered or uploaded here is lost."));
  }

  function choose() {
    const [, , start] = starts.find(([value]) => value === choice.value);
    afterAsking(() => void busy("Loading…", errors, () => open(start)));
    describe();
  }

  const upload = (chosen, plan) =>
    busy("Reading the files…", errors, async () => {
      const [isWhole, take] = await draft.read(await packed(chosen), plan);
      isWhole && !draft.found.incomplete ? afterAsking(() => (take(), show())) : take();
    });

  async function solve() {
    if (draft.isBlocked) return;
    try {
      const made = await checked(await send("POST", "v1/jobs", draft.submission()));
      unsent.delete(address);
      if (signal.aborted) return;
      history.replaceState(null, "", `#/new/${key}` + path`?job=${made.id}`); // So that Back shows what was solved.
      location.hash = pageOf(made);
    } catch (error) {
      await draft.blame(error);
    }
  }

  function describe() {
    const { start, uploads, isOwn, found } = draft;
    choice.value = isOwn ? "files" : starts.find(([, , each]) => JSON.stringify(each) === JSON.stringify(start))[0];
    const example = !isOwn && operation.examples.find((each) => each.name === start.example);
    const read = `Uploaded: ${uploads.flatMap(({ files }) => files.map((each) => each.name)).join(", ")}.`;
    const rest = uploads.at(-1)?.replaced.length > 0 ? ["Every other table and setting is as it was."] : [];
    fill(about, example && h("p.quiet", example.description), uploads.length > 0 && h(".notice", [read, ...found.notes, ...rest].join(" ")));
  }

  function show() {
    const onRedraw = () => markFaults(body, faults, draft.found);
    const onRemove = (table) => (draft.remove(table), show());
    name.value = draft.name;
    describe();
    fill(body, caseForm(schema, draft.found, { onEdit: () => draft.touch(), onRedraw, onRemove, readOnly: !mayChange() }));
    onRedraw();
  }

  function picker(words, plan) {
    const input = h("input", { type: "file", multiple: true, hidden: true, name: plan ?? "files" });
    input.onchange = () => (input.files.length && upload([...input.files], plan), (input.value = ""));
    return [h("button", { onclick: () => input.click() }, words), input];
  }

  const solver = h("button.primary", { onclick: () => busy("Sending…", refused, solve) }, "Solve");
  const template = () => download(`v1/catalog/${key}/template` + path`?example=${draft.start.example ?? ""}`, `${key.replace("/", "-")}.xlsx`);
  const pickers = mayChange() && [picker("Upload files…"), schema.filter(isPlan).map(({ name, title }) => picker(PLANS[name] ?? `${title}…`, name))];
  const sources = card(
    null,
    h(".sources", field("Start from", choice), pickers, action("", "Download a template workbook", errors, template)),
    mayChange() && h("p.quiet", "Upload or drop a workbook, CSV tables, or a case with its files, loose or zipped."),
    about,
    errors,
  );
  if (mayChange()) {
    addEventListener("dragover", (event) => event.preventDefault(), { signal });
    addEventListener("drop", (event) => event.dataTransfer.files.length && (event.preventDefault(), upload([...event.dataTransfer.files])), { signal });
  }

  if (!draft) await open(starts[0][2]);
  show();
  const controls = mayChange() ? [doing, h("label.row", "Name", name), solver] : h("p.quiet", "A viewer's key can look, but not solve.");
  return [header("New plan", operationName(key), operation.summary), sources, faults, body, h(".card.solve", refused, h(".row", controls))];
}

/** A service checks the meaning of its input as the job starts. If it refuses at once, the job never was. */
async function checked(job) {
  const isReading = ({ progress }) => !progress?.stage || progress.stage.startsWith("reading");
  for (const until = Date.now() + 1000 * CHECK_SECONDS; isActive(job) && isReading(job) && Date.now() < until; ) {
    await pause(0.15);
    job = await get(path`v1/jobs/${job.id}`);
  }
  if (job.error?.reason !== "INVALID_INPUT") return job;
  const refusal = await get(path`v1/jobs/${job.id}/result`).catch((error) => error);
  await send("DELETE", path`v1/jobs/${job.id}`);
  throw refusal;
}
