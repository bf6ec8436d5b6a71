import { all, get, path, query } from "../api.js";
import { h } from "../dom.js";
import { count, duration, moment, number, serviceName } from "../format.js";
import { ACTIVE, jobList } from "../jobs.js";
import { mayChange } from "../session.js";
import { card, empty, header, link, list, live, pill, when } from "../widgets.js";

const SHOWN = 6;
const TIMED = 100;

export async function overview({ signal }) {
  const jobs = async (states, page_size) => (await get(`v1/jobs${query({ states, page_size })}`, signal)).jobs;

  async function load() {
    const status = await get("v1/status", signal);
    if (!status.store_up) return { status };
    const [running, queued, done, failed, schedules] = await Promise.all([
      jobs(ACTIVE[1], 2 * SHOWN),
      jobs(ACTIVE[0], SHOWN),
      jobs("JOB_STATE_DONE", TIMED),
      jobs("JOB_STATE_FAILED", SHOWN / 2),
      all("v1/schedules", "schedules", signal),
    ]);
    return { status, active: [...running, ...queued], done, failed, schedules };
  }

  const start = mayChange() && h("a.button.primary", { href: "#/new" }, "New plan");
  return [header("", "Overview", "", start), await live(signal, { load, render })];
}

function render({ status, active, done, failed, schedules }) {
  const health = h("dl.facts", status.services.map(service));
  if (!status.store_up) return [health, h(".notice.bad", "The job store does not answer, so jobs and schedules cannot be shown or made.")];
  const section = (title, state, ...body) => card(h(".spread", h("h2", title), link(`#/jobs?state=${state}`, "See all")), body);
  const noResults = empty("No results yet. ", mayChange() && [link("#/new", "Start from an example"), "."]);
  return [
    health,
    section("Running and queued", "active", active.length ? jobList(active) : empty("Nothing is running or waiting.")),
    section("Recent results", "done", done.length ? jobList(done.slice(0, SHOWN)) : noResults),
    failed.length > 0 && section("Recent failures", "failed", jobList(failed)),
    h(".columns", card("Solve times", solveTimes(done)), card("Next scheduled runs", nextRuns(schedules))),
  ];
}

function service({ name, summary, replicas_serving, jobs_running, jobs_queued }) {
  const state = replicas_serving ? pill("good", "Serving") : pill("bad", "Down");
  const work = jobs_running + jobs_queued ? `${number(jobs_running)} running, ${number(jobs_queued)} queued` : "no jobs";
  const top = h("dt.spread", h("h2", serviceName(name)), state);
  return h(".service", { title: summary }, top, h("dd.quiet", `${count(replicas_serving, "replica")} · ${work}`));
}

function solveTimes(jobs) {
  if (!jobs.length) return empty("Times appear once a job has ended.");
  const rows = [...Map.groupBy(jobs, (job) => job.operation)].sort().map(([operation, group]) => {
    const seconds = group.map((job) => job.outcome.solve_seconds).sort((a, b) => a - b);
    const middle = (seconds.length - 1) / 2;
    return { operation, jobs: seconds.length, median: (seconds[Math.floor(middle)] + seconds[Math.ceil(middle)]) / 2, longest: seconds.at(-1) };
  });
  const columns = [
    ["Operation", (row) => link(path`#/jobs?operation=${row.operation}`, row.operation)],
    ["Jobs", (row) => row.jobs, "number"],
    ["Median", (row) => duration(row.median), "number"],
    ["Longest", (row) => duration(row.longest), "number"],
  ];
  return [list(columns, rows), h("p.quiet", `Over the last ${count(jobs.length, "result")}.`)];
}

function nextRuns(schedules) {
  const due = schedules.filter((each) => each.next_time).sort((a, b) => new Date(a.next_time) - new Date(b.next_time));
  if (!due.length) return empty("Nothing is scheduled. ", mayChange() && [link("#/schedules", "Run a case by the clock"), "."]);
  const columns = [
    ["Schedule", (each) => [link(path`#/schedules/${each.name}`, each.name), h("span.quiet", each.operation)]],
    ["Next run", (each) => [moment(each.next_time), h("span.quiet", when(each.next_time))], "number"],
  ];
  return list(columns, due.slice(0, SHOWN));
}
