// A job that has not ended: its objective against its bound, live.
import { events, get, path, pause, send } from "../api.js";
import { fill, h } from "../dom.js";
import { capital, duration, percent, quantity, unitName } from "../format.js";
import { plotly } from "../gallery.js";
import { isActive } from "../jobs.js";
import { mayChange } from "../session.js";
import { action, card, dialog, empty, facts, header, problem } from "../widgets.js";

export function running(job, eyebrow, about, signal) {
  const [tiles, errors, waiting] = [h(""), h(".slot"), empty("The chart starts with the first plan or bound.")];
  const [bar, stage, plot] = [h("progress", { ariaLabel: "Share of the time limit used", value: 0 }), h("p", { role: "status" }), h(".plot")];
  const order = (verb) => send("POST", path`v1/jobs/${job.id}/${verb}`);
  const stop = action(".primary", "Stop and keep the best", errors, () => order("stop"));
  const ask = () => dialog("Cancel this job?", "Cancel the job", () => order("cancel"), h("p", "Any plan that it has found is thrown away."));
  const top = header(eyebrow, " ", about, mayChange() && [stop, h("button.bad", { onclick: ask }, "Cancel")]);
  let points = [];

  function show({ state, note, progress }) {
    const queued = state === "JOB_STATE_QUEUED";
    const { objective, bound, gap, objective_unit: unit, elapsed_seconds: elapsed = 0, seconds_left: left } = (!queued && progress) || {};
    const or = (value, write) => (value === undefined ? "–" : write(value));
    const amount = (value) => quantity(value, unit);
    top.querySelector("h1").textContent = queued ? "Waiting for its turn" : "Searching";
    stage.textContent = note || capital(progress?.stage ?? (queued ? "It starts when a worker is free." : "starting"));
    stop.disabled = objective === undefined;
    bar.value = elapsed / (elapsed + left) || 0;
    const shown = [
      { label: "Best plan so far", value: or(objective, amount), note: objective === undefined ? "none yet" : "its objective" },
      { label: "Bound", value: or(bound, amount), note: bound === undefined ? "none proven yet" : "no plan can beat this" },
      { label: "Gap", value: or(gap, percent), note: "the most that is left to gain" },
      { label: "Time left", value: or(left, duration), note: elapsed ? `at most, after ${duration(elapsed)}` : "" },
    ];
    fill(tiles, facts(shown));
  }

  async function chart() {
    if (!points.length) return;
    await plotly();
    if (signal.aborted) return;
    waiting.hidden = true;
    Plotly.react(plot, traces(points), layout(plot, points), { displayModeBar: false, responsive: true });
  }

  async function follow() {
    for (let after = 0; !signal.aborted; await pause(1)) {
      try {
        for await (const batch of events(job.id, after, signal)) {
          for (const { sequence, state, progress } of batch) {
            after = sequence;
            if (state === "JOB_STATE_QUEUED") points = []; // An attempt that was cut off starts again.
            else if ((progress?.objective ?? progress?.bound) !== undefined) points.push(progress);
          }
          if (!batch.length || !isActive(batch.at(-1))) continue;
          if (errors.querySelector(".warning")) fill(errors);
          show(batch.at(-1));
          chart().catch((error) => fill(errors, problem(error)));
        }
        if (!isActive(await get(path`v1/jobs/${job.id}`, signal))) return dispatchEvent(new Event("changed"));
      } catch (error) {
        if (!error.passes) return fill(errors, problem(error));
        fill(errors, h(".notice.warning", { role: "alert" }, `The job is safe, and this page will catch up. ${error.message}`));
      }
    }
  }

  addEventListener("themed", chart, { signal });
  signal.addEventListener("abort", () => plot.data && Plotly.purge(plot));
  show(job);
  follow();
  return [top, errors, tiles, card("Objective against bound", stage, bar, waiting, plot)];
}

function traces(points) {
  const x = points.map((each) => each.elapsed_seconds);
  const series = (name, field, line) => ({ name, x, y: points.map((each) => each[field]), mode: "lines", line: { shape: "hv", width: 2.5, ...line } });
  return [series("bound", "bound", { color: "#e69f00", dash: "dash" }), series("best plan", "objective", { color: "#1b8ad1" })];
}

function layout(plot, points) {
  const axis = { gridcolor: "rgba(138,148,160,0.22)", zeroline: false, automargin: true };
  // A first plan or bound may be far off, and would flatten the part that matters.
  const recent = points.slice(Math.floor(points.length / 8)).flatMap((each) => [each.objective, each.bound]).filter(Number.isFinite);
  const [low, high] = [recent.reduce((a, b) => Math.min(a, b)), recent.reduce((a, b) => Math.max(a, b))];
  const margin = 0.3 * (high - low) || 0.01 * Math.abs(high) || 1;
  const title = ["Objective", unitName(points.at(-1).objective_unit)].filter(Boolean).join(", ");
  return {
    height: 380,
    margin: { l: 10, r: 10, t: 30, b: 10 },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: "system-ui, sans-serif", size: 13, color: getComputedStyle(plot).color },
    legend: { orientation: "h", x: 0, y: 1.02, yanchor: "bottom" },
    showlegend: true,
    xaxis: { ...axis, title: { text: "Time, s" }, rangemode: "tozero", showgrid: false },
    yaxis: { ...axis, title: { text: title, standoff: 10 }, tickformat: ",~r", range: [low - margin, high + margin] },
  };
}
