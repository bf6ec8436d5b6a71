// One job: as it runs, as a result, or as a failure.
import { download, get, path, send } from "../api.js";
import { fill, h } from "../dom.js";
import { count, moment, number, operationName } from "../format.js";
import { gallery, plotly } from "../gallery.js";
import { isActive, pageOf, titleOf } from "../jobs.js";
import { mayChange } from "../session.js";
import { browser } from "../tables.js";
import { action, card, dialog, facts, header, link, loading, problem, toneOf } from "../widgets.js";
import { running } from "./running.js";
import { newSchedule } from "./schedules.js";

const FIRST_LINES = 6;

export async function job({ signal }, id) {
  const found = await get(path`v1/jobs/${id}`, signal);
  const eyebrow = [...new Set([operationName(found.operation), titleOf(found)])].join(" · ");
  if (isActive(found)) return running(found, eyebrow, about(found), signal);
  if (found.state === "JOB_STATE_DONE") return result(found, eyebrow, signal);

  const failed = found.state === "JOB_STATE_FAILED";
  const atFault = found.error?.reason === "INVALID_INPUT";
  const title = failed ? (atFault ? "The input was refused" : "The job failed") : "The job was cancelled";
  const why = failed ? problem(found.error) : h(".notice", "It has no result. Its input is kept, so it can be run again.");
  const errors = h(".slot");
  const runAgain = async () => (location.hash = pageOf(await send("POST", path`v1/jobs/${id}/rerun`)));
  const again = mayChange() && !atFault && action("", "Run again", errors, runAgain);
  return [header(eyebrow, title, about(found)), h(".row", edit(found, atFault && "Mend the input"), again, remove(found)), errors, why];
}

function about(job) {
  return [
    `Submitted ${moment(job.create_time)}${job.submitter && ` by ${job.submitter}`}`,
    job.schedule && [" · ", link(path`#/schedules/${job.schedule}`, `schedule ${job.schedule}`)],
    job.labels.sweep && [" · ", link(path`#/sweeps/${job.labels.sweep}`, "part of a sweep")],
    job.rerun_of && [" · ", link(path`#/jobs/${job.rerun_of}`, "the job it came from")],
    ` · job ${job.id}`,
  ];
}

function edit(job, urgently) {
  const words = mayChange() ? urgently || "Edit and run again" : "See the input";
  return h(`a.button.${urgently ? "primary" : ""}`, { href: `#/new/${job.operation}` + path`?job=${job.id}` }, words);
}

function remove(job) {
  const work = async () => (await send("DELETE", path`v1/jobs/${job.id}`), (location.hash = "/jobs"));
  const onclick = () => dialog("Delete this job?", "Delete it", work, h("p", "Its input and its result are removed for good."));
  return mayChange() && h("button.bad", { onclick }, "Delete");
}

async function result(job, eyebrow, signal) {
  const view = await get(path`v1/jobs/${job.id}/view`, signal);
  const errors = h(".slot");
  const mend = async () => (location.hash = pageOf(await send("POST", path`v1/jobs/${job.id}/rerun`, { edits: view.mend })));
  const actions = [
    mayChange() && view.mend.length > 0 && action(".primary", "Mend it so, and run again", errors, mend),
    edit(job),
    h("a.button", { href: path`#/jobs?operation=${job.operation}&with=${job.id}` }, "Compare with…"),
    mayChange() && h("a.button", { href: path`#/sweeps?job=${job.id}` }, "Sweep an input"),
    mayChange() && h("button", { onclick: () => newSchedule([job]) }, "Schedule"),
    remove(job),
  ];
  const [urgent, calm] = [true, false].map((wanted) => view.findings.filter((each) => (each.tone === "TONE_BAD") === wanted));
  const total = ({ label, value, note }) => h("", h("dt", label), h("dd", value, " ", h("span.quiet", note)));
  return [
    header(eyebrow, view.summary, about(job)),
    facts(view.facts),
    h(".row", actions),
    errors,
    urgent.map(findings),
    job.outcome.objective !== undefined && pictures(job, signal),
    calm.length > 0 && h(".columns", calm.map(findings)),
    view.totals.length > 0 && card("Totals", h("dl.totals", view.totals.map(total))),
    view.tables.length > 0 && browser(job.id, view.tables, signal),
    downloads(job, view.files),
    h("p.quiet", view.provenance),
  ];
}

function pictures(job, signal) {
  const holder = h(".slot", loading("Drawing…"));
  Promise.all([get(path`v1/jobs/${job.id}/figures`, signal), plotly()]).then(
    ([{ figures }]) => fill(holder, figures.length > 0 && gallery(signal).show(figures)),
    (error) => fill(holder, problem(error)),
  );
  return holder;
}

function findings({ heading, lines, line_count, tone }) {
  const items = (some) => h("ul", some.map((line) => h("li", line)));
  const cut = line_count > lines.length && h("p.quiet", `All ${number(line_count)} are in result.xlsx.`);
  const rest = lines.slice(FIRST_LINES);
  const more = rest.length > 0 && h("details.stack", h("summary.quiet", `Show ${count(rest.length, "more line")}`), items(rest), cut);
  return h(`section.card.${toneOf(tone)}`, h("h2", heading), items(lines.slice(0, FIRST_LINES)), more);
}

function downloads(job, files) {
  const errors = h(".slot");
  const main = { "report.html": "Report", "result.xlsx": "Workbook", "result.zip": "Everything, zipped", "case.xlsx": "The input, as a workbook" };
  const button = (name, selector, words) => action(selector, words, errors, () => download(path`v1/jobs/${job.id}/files/${name}`, name));
  return card(
    "Downloads",
    h(".row", files.filter((name) => main[name]).map((name) => button(name, "", main[name]))),
    h(".row", files.filter((name) => !main[name]).map((name) => button(name, ".small", name))),
    errors,
  );
}
