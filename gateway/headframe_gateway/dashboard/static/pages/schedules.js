import { all, get, path, query, requestId, send } from "../api.js";
import { h } from "../dom.js";
import { moment, operationName } from "../format.js";
import { choiceOf, pageOf, stateOf } from "../jobs.js";
import { mayChange } from "../session.js";
import { inWords, timetable } from "../timetable.js";
import { action, card, dialog, empty, field, header, link, list, live, pill, select, when } from "../widgets.js";

const HISTORY_ROWS = 25;
const FIRINGS = {
  FIRING_OUTCOME_SUBMITTED: "On time",
  FIRING_OUTCOME_RUN_NOW: "Run by hand",
  FIRING_OUTCOME_OVERLAPPED: "Skipped: the last job had not ended",
  FIRING_OUTCOME_MISSED: "Missed: no gateway was up",
};

const urlOf = ({ name }) => path`v1/schedules/${name}`;
const stateOfSchedule = ({ settings }) => (settings.paused ? pill("warning", "Paused") : pill("good", "Active"));
const recentJobs = async (operation) => (await get(`v1/jobs${query({ operation, states: "JOB_STATE_DONE" })}`)).jobs;

function pauser(schedule, selector, errors, refresh) {
  const { paused } = schedule.settings;
  const work = async () => (await send("PATCH", urlOf(schedule), { settings: { paused: !paused } }), refresh());
  return mayChange() && Object.assign(action(selector, paused ? "Resume" : "Pause", errors, work), { name: schedule.name });
}

/** Ask for a name and a timetable for the input of one of these jobs. */
export function newSchedule(jobs) {
  if (!jobs.length) throw new Error("A schedule runs the input of a job, and no job has a result yet. Solve a case first.");
  const name = h("input", { required: true, maxLength: 64, pattern: String.raw`[A-Za-z0-9][\w.\-]*` });
  const job = select(jobs.map(choiceOf));
  const [controls, settings] = timetable();

  async function create() {
    const made = await send("POST", "v1/schedules", { name: name.value, draft: { job: job.value }, settings: settings() });
    location.hash = path`/schedules/${made.name}`;
  }

  const named = field("Name", name, "Letters, digits and _.- only, as in day-shift.");
  dialog("New schedule", "Create", create, named, field("Run the input of", job), controls);
}

export async function schedules({ signal }) {
  const errors = h(".slot");
  const columns = [
    ["Schedule", (each) => [link(path`#/schedules/${each.name}`, each.name), h("span.quiet", each.operation)]],
    ["State", stateOfSchedule],
    ["Timetable", (each) => inWords(each.settings), "words"],
    ["Next run", (each) => each.next_time && [moment(each.next_time), h("span.quiet", when(each.next_time))]],
    [h("span.unseen", "Change"), (each) => pauser(each, ".small", errors, () => rows.refresh()), "number"],
  ];
  const render = (found) => (found.length ? list(columns, found) : empty("There are no schedules yet."));
  const rows = await live(signal, { load: () => all("v1/schedules", "schedules", signal), render });
  const create = mayChange() && action(".primary", "New schedule", errors, async () => newSchedule(await recentJobs()));
  return [header("", "Schedules", "Stored cases that are solved by the clock. Next runs are in this computer's time.", create), errors, card(null, rows)];
}

export async function schedule({ signal }, name) {
  const [errors, url, tokens] = [h(".slot"), urlOf({ name }), []];

  async function load() {
    const [found, history] = await Promise.all([
      get(url, signal),
      get(`${url}/firings${query({ page_size: HISTORY_ROWS, page_token: tokens.at(-1) })}`, signal),
    ]);
    const page_size = Math.min(HISTORY_ROWS * (tokens.length + 1), 1000);
    return { found, history, jobs: (await get(`v1/jobs${query({ schedule: name, page_size })}`, signal)).jobs };
  }

  async function change(found) {
    const [controls, settings] = timetable(found.settings);
    const job = select([["", "Keep the present input"], ...(await recentJobs(found.operation)).map(choiceOf)]);
    const save = async () => (await send("PATCH", url, { settings: settings(), draft: job.value ? { job: job.value } : null }), page.refresh());
    dialog(`Change ${name}`, "Save", save, field("Run the input of", job), controls);
  }

  function remove() {
    const work = async () => (await send("DELETE", url), (location.hash = "/schedules"));
    dialog(`Delete ${name}?`, "Delete it", work, h("p", "Its history goes with it. The jobs that it made stay."));
  }

  function render({ found, history, jobs }) {
    const runNow = async () => (await send("POST", `${url}/run`, { request_id: requestId() }), page.refresh());
    const actions = mayChange() && [
      action(".primary", "Run now", errors, runNow),
      pauser(found, "", errors, () => page.refresh()),
      action("", "Change", errors, () => change(found)),
      h("button.bad", { onclick: remove }, "Delete"),
    ];
    const jobOf = (firing) => jobs.find((job) => job.id === firing.job_id);
    const columns = [
      ["Due", (each) => moment(each.due_time)],
      ["Firing", (each) => FIRINGS[each.outcome]],
      ["Job", (each) => jobOf(each) && stateOf(jobOf(each))],
      ["Outcome", (each) => each.job_id && link(pageOf({ id: each.job_id }), jobOf(each)?.outcome?.summary ?? jobOf(each)?.error?.message ?? "Open"), "words"],
    ];
    const turn = (words, disabled, step) => h("button.small", { disabled, onclick: () => (step(), page.refresh()) }, words);
    const next = history.next_page_token;
    const pager = (next || tokens.length > 0) && h(".row", turn("Newer", !tokens.length, () => tokens.pop()), turn("Older", !next, () => tokens.push(next)));
    const note = [stateOfSchedule(found), ` ${inWords(found.settings)}`, found.next_time && [" · next ", when(found.next_time)]];
    return [
      header(`Schedule · ${operationName(found.operation)}`, name, note, actions),
      errors,
      card("History", history.firings.length ? list(columns, history.firings) : empty("It has not fired yet."), pager),
    ];
  }

  const page = await live(signal, { load, render, seconds: 2 });
  return page;
}
