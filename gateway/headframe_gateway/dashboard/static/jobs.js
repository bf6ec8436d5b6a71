// How a job is named and shown, on any page.
import { path } from "./api.js";
import { h } from "./dom.js";
import { duration, moment, operationName, percent } from "./format.js";
import { link, list, pill, when } from "./widgets.js";

export const ACTIVE = ["JOB_STATE_QUEUED", "JOB_STATE_RUNNING"];
export const isActive = (job) => ACTIVE.includes(job.state);
export const pageOf = (job) => path`#/jobs/${job.id}`;

export function titleOf({ labels, schedule, operation }) {
  const name = labels.name || schedule || operationName(operation);
  return labels.sweep_value ? `${name}, at ${labels.sweep_value}` : name;
}

/** For a list to choose from. */
export const choiceOf = (job) => [job.id, [...new Set([titleOf(job), operationName(job.operation), moment(job.create_time)])].join(" · ")];

const STATES = {
  JOB_STATE_QUEUED: ["", "Queued"],
  JOB_STATE_RUNNING: ["active", "Running"],
  JOB_STATE_FAILED: ["bad", "Failed"],
  JOB_STATE_CANCELLED: ["", "Cancelled"],
  STATUS_OPTIMAL: ["good", "Optimal"],
  STATUS_FEASIBLE: ["good", "Feasible"],
  STATUS_COMPUTED: ["good", "Computed"],
  STATUS_INFEASIBLE: ["bad", "Infeasible"],
  STATUS_NO_PLAN: ["warning", "No plan"],
};

export function stateOf({ state, outcome }) {
  if (outcome?.status === "STATUS_COMPUTED" && !outcome.verified) return pill("bad", "Breaks rules");
  return pill(...(STATES[outcome?.status ?? state] ?? ["", "Done"]));
}

function newsOf({ outcome, error, note, progress, state }) {
  if (state !== "JOB_STATE_RUNNING" || !progress) return outcome?.summary ?? error?.message ?? note;
  const gap = progress.gap !== undefined && `gap ${percent(progress.gap)}`;
  return [progress.stage, gap, `at most ${duration(progress.seconds_left)} left`].filter(Boolean).join(" · ");
}

export function jobList(jobs, ...firstColumns) {
  const about = (job) => [job.operation, job.submitter].filter(Boolean).join(" · ");
  const columns = [
    ["Job", (job) => [h("span.clipped", link(pageOf(job), titleOf(job))), h("span.quiet", about(job))], "title"],
    ["State", stateOf],
    ["Outcome", (job) => h("span.clipped", { title: newsOf(job) }, newsOf(job)), "words"],
    ["Solve time", (job) => job.outcome && duration(job.outcome.solve_seconds), "number"],
    ["Submitted", (job) => when(job.create_time), "number"],
  ];
  return list([...firstColumns, ...columns], jobs);
}
