import { get, path, query as queryOf, requestId, send } from "../api.js";
import { fill, h } from "../dom.js";
import { count, number, operationName, withUnit } from "../format.js";
import { gallery } from "../gallery.js";
import { choiceOf, isActive, pageOf, stateOf } from "../jobs.js";
import { mayChange } from "../session.js";
import { table } from "../tables.js";
import { action, card, empty, field, form, header, link, list, live, problem, select, when } from "../widgets.js";

const MOST_VALUES = 50;
const OTHER = "other";

export async function sweeps({ signal, query }) {
  const { jobs } = await get("v1/jobs?page_size=500", signal);
  const asked = query.get("job") && (await get(path`v1/jobs/${query.get("job")}`, signal));
  const starts = [asked, ...jobs.filter((job) => !job.labels.sweep && !job.error && job.id !== asked?.id).slice(0, 50)].filter(Boolean);
  const earlier = [...Map.groupBy(jobs.filter((job) => job.labels.sweep), (job) => job.labels.sweep)];
  const columns = [
    ["Input", ([id, [job]]) => [link(path`#/sweeps/${id}`, job.labels.sweep_input ?? id), h("span.quiet", job.labels.name)], "words"],
    ["Operation", ([, [job]]) => job.operation],
    ["Jobs ended", ([, group]) => `${group.filter((job) => !isActive(job)).length} of ${group.length}`, "number"],
    ["Submitted", ([, [job]]) => when(job.create_time), "number"],
  ];
  const noStart = empty("A sweep starts from a job. ", link("#/new", "Solve a case first"), ".");
  return [
    header("", "Sweeps", "Run one case again and again, with one input stepped over a range."),
    mayChange() && card("New sweep", starts.length ? newSweep(starts, signal) : noStart),
    card("Recent sweeps", earlier.length ? list(columns, earlier) : empty("There is no recent sweep.")),
  ];
}

function newSweep(starts, signal) {
  const decimal = () => h("input", { type: "number", step: "any", required: true, oninput: preview });
  const [job, input] = [select(starts.map(choiceOf), { onchange: load }), select([], { required: true, onchange: suggest })];
  const [from, to, typed] = [decimal(), decimal(), h("input", { placeholder: "links[0].capacity_t" })];
  const steps = h("input", { type: "number", min: 2, max: MOST_VALUES, value: 5, required: true, oninput: preview });
  const [shown, errors, other] = [h("p.quiet", { role: "status" }), h(".slot"), field("Its path", typed, "Rows count from 0.")];
  let numbers = [], request_id = requestId();
  const chosen = () => numbers.find((each) => each.field === input.value);

  async function load() {
    const id = job.value;
    fill(input);
    const found = await get(path`v1/jobs/${id}/case`, signal).catch((error) => void fill(errors, problem(error)));
    if (!found || id !== job.value) return;
    const rank = ({ field }) => (field.startsWith("options.") ? 2 : /price|discount|capacit/.test(field) ? 0 : 1);
    numbers = found.numbers.sort((a, b) => rank(a) - rank(b));
    const option = ({ field, label, unit, value }) => h("option", { value: field }, `${withUnit(label, unit)}: ${number(value)}`);
    fill(input, numbers.map(option), h("option", { value: OTHER }, "Another field…"));
    suggest();
  }

  function suggest() {
    const { value = 0, whole, min = -Infinity, max = Infinity } = chosen() ?? {};
    other.hidden = input.value !== OTHER;
    typed.required = !other.hidden;
    [from.value, to.value] = value ? [0.8, 1.2].map((share) => tidy(Math.min(Math.max(share * value, min), max), whole)) : [0, 1];
    preview();
  }

  function values() {
    const size = Math.min(steps.valueAsNumber, MOST_VALUES);
    const at = (_, index) => tidy(from.valueAsNumber + ((to.valueAsNumber - from.valueAsNumber) * index) / (size - 1), chosen()?.whole);
    return [...new Set(Array.from({ length: size }, at))].filter(Number.isFinite);
  }

  function preview() {
    request_id = requestId();
    shown.textContent = `${count(values().length, "job")}: ${values().map((each) => number(each, 10)).join(";  ")}`;
  }

  async function start() {
    const body = { field: chosen()?.field ?? typed.value.trim(), values: values(), request_id };
    location.hash = path`/sweeps/${(await send("POST", path`v1/jobs/${job.value}/sweep`, body)).id}`;
  }

  other.hidden = true;
  load();
  const range = h(".row.fields", field("From", from), field("To", to), field("Steps", steps));
  return form("Run the sweep", start, h(".row.fields", field("Start from", job), field("Input", input), other), range, shown, errors);
}

const tidy = (value, whole) => (whole ? Math.round(value) : Number(value.toPrecision(10)));

export async function sweep({ signal }, id) {
  const [pictures, errors] = [gallery(signal), h(".slot")];

  function render({ label, jobs, outcomes, figures }) {
    const active = jobs.filter(isActive);
    const cancel = async () => {
      for (const job of active.toReversed()) await send("POST", path`v1/jobs/${job.id}/cancel`);
    };
    const ends = [jobs[0], jobs.at(-1)];
    const actions = [
      active.length > 0 && mayChange() && action(".bad", "Cancel the rest", errors, cancel),
      jobs.length > 1 && h("a.button", { href: `#/jobs/compare${queryOf({ ids: ends.map((job) => job.id) })}` }, "Compare the two ends"),
    ];
    const eyebrow = ["Sweep", operationName(jobs[0].operation), jobs[0].labels.name].filter(Boolean).join(" · ");
    const cell = (text, row, column) => (column === 0 ? link(pageOf(jobs[row]), text) : column === 1 ? stateOf(jobs[row]) : text);
    return [
      header(eyebrow, label, `${jobs.length - active.length} of ${count(jobs.length, "job")} ended`, actions),
      errors,
      active.length > 0 && h("progress", { ariaLabel: "Jobs ended", max: jobs.length, value: jobs.length - active.length }),
      pictures.show(figures, { wide: (_, index) => index === 0 }),
      card("Outcomes", table(outcomes, cell)),
    ];
  }

  return live(signal, { load: () => get(path`v1/sweeps/${id}`, signal), render, seconds: 2, isOver: ({ jobs }) => !jobs.some(isActive) });
}
