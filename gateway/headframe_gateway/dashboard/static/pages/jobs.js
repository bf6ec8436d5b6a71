import { get, query as queryOf } from "../api.js";
import { h } from "../dom.js";
import { ACTIVE, jobList, titleOf } from "../jobs.js";
import { catalog } from "../session.js";
import { card, empty, header, live, select } from "../widgets.js";

const MOST_COMPARED = 8;
const STATES = {
  "": ["Any state", []],
  active: ["Running or queued", ACTIVE],
  done: ["With a result", ["JOB_STATE_DONE"]],
  failed: ["Failed", ["JOB_STATE_FAILED"]],
  cancelled: ["Cancelled", ["JOB_STATE_CANCELLED"]],
};

export async function jobs({ signal, query }) {
  const filters = { operation: query.get("operation") ?? "", state: query.get("state") ?? "" };
  const chosen = new Map(query.getAll("with").map((id) => [id, filters.operation]));
  const tokens = [];
  const hint = h("span.quiet", { role: "status" });
  const compare = h("button.primary", { onclick: () => (location.hash = `/jobs/compare${queryOf({ ids: [...chosen.keys()] })}`) }, "Compare");

  function count() {
    const mixed = new Set(chosen.values()).size > 1;
    compare.disabled = mixed || chosen.size < 2 || chosen.size > MOST_COMPARED;
    const ready = compare.disabled ? `Tick 2 to ${MOST_COMPARED} jobs to compare them` : `${chosen.size} chosen`;
    hint.textContent = mixed ? "Only jobs of one operation can be compared" : ready;
  }

  function tick(job) {
    const onchange = ({ target }) => (target.checked ? chosen.set(job.id, job.operation) : chosen.delete(job.id), count());
    return h("input", { type: "checkbox", name: job.id, ariaLabel: `Choose ${titleOf(job)}`, checked: chosen.has(job.id), onchange });
  }

  function load() {
    const states = STATES[filters.state]?.[1];
    return get(`v1/jobs${queryOf({ operation: filters.operation, states, page_size: 25, page_token: tokens.at(-1) })}`, signal);
  }

  function render({ jobs, next_page_token }) {
    const turn = (words, disabled, change) => h("button.small", { disabled, onclick: () => (change(), rows.refresh()) }, words);
    const pager = [turn("Newer", !tokens.length, () => tokens.pop()), turn("Older", !next_page_token, () => tokens.push(next_page_token))];
    const none = empty(filters.operation || filters.state ? "No job matches these filters." : "No job has been submitted yet.");
    return [jobs.length ? jobList(jobs, [h("span.unseen", "Choose"), tick]) : none, (tokens.length > 0 || next_page_token) && h(".row", pager)];
  }

  function filter(name, ariaLabel, choices) {
    function onchange({ target }) {
      filters[name] = target.value;
      tokens.length = 0;
      history.replaceState(null, "", `#/jobs${queryOf(filters)}`);
      rows.refresh();
    }
    return select(choices, { ariaLabel, value: filters[name], onchange });
  }

  const operations = (await catalog()).operations.map(({ key }) => [key, key]);
  const rows = await live(signal, { load, render });
  const bar = h(
    ".row",
    filter("operation", "Operation", [["", "Any operation"], ...operations]),
    filter("state", "State", Object.entries(STATES).map(([name, [words]]) => [name, words])),
  );
  count();
  return [header("", "Jobs"), card(h(".spread", bar, h(".row", hint, compare)), rows)];
}
