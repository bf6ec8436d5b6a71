// When a schedule fires: as words, and as the controls that set it.
import { h } from "./dom.js";
import { field, select } from "./widgets.js";

const REPEATS = [
  ["Every day", (minute, hour) => `${minute} ${hour} * * *`],
  ["Every 12 hours", (minute, hour) => `${minute} ${hour % 12},${(hour % 12) + 12} * * *`],
  ["Every 8 hours", (minute, hour) => `${minute} ${hour % 8},${(hour % 8) + 8},${(hour % 8) + 16} * * *`],
  ["Monday to Friday", (minute, hour) => `${minute} ${hour} * * mon-fri`],
  ["Every Monday", (minute, hour) => `${minute} ${hour} * * mon`],
  ["The first of each month", (minute, hour) => `${minute} ${hour} 1 * *`],
];
const OVERLAPS = [["OVERLAP_SKIP", "Skip this run"], ["OVERLAP_ALLOW", "Run as well"], ["OVERLAP_REPLACE", "Cancel it, and run"]];

function parsed(cron) {
  const [minute, hour] = cron.split(" ").map((part) => parseInt(part));
  const repeat = REPEATS.findIndex(([, write]) => write(minute, hour) === cron);
  const time = [hour, minute].map((each) => String(each).padStart(2, "0")).join(":");
  return repeat < 0 ? { repeat, time: "06:00" } : { repeat, time };
}

export function inWords({ cron, time_zone }) {
  const { repeat, time } = parsed(cron);
  if (repeat < 0) return `Cron “${cron}”, ${time_zone}`;
  return `${REPEATS[repeat][0]} ${REPEATS[repeat][0].endsWith("hours") ? "from" : "at"} ${time}, ${time_zone}`;
}

/** Return the controls, and a function that reads them as ScheduleSettings. */
export function timetable({ cron = "0 6 * * *", time_zone = Intl.DateTimeFormat().resolvedOptions().timeZone, overlap = OVERLAPS[0][0] } = {}) {
  const now = parsed(cron);
  const repeat = select([...REPEATS.map(([words], index) => [index, words]), [-1, "By a cron line"]], { value: now.repeat, onchange: sync });
  const time = h("input", { type: "time", value: now.time, oninput: sync });
  const line = h("input", { value: cron, required: true });
  const zones = [...new Set([time_zone, "UTC", ...Intl.supportedValuesOf("timeZone")])];
  const [zone, busy] = [select(zones.map((each) => [each, each])), select(OVERLAPS, { value: overlap })];
  const [at, typed] = [field("At", time), field("Cron line", line, "Minute, hour, day, month, weekday.")];

  function sync() {
    typed.hidden = time.required = repeat.value >= 0;
    at.hidden = !typed.hidden;
    const [hour, minute] = time.value.split(":").map(Number);
    if (typed.hidden && time.value) line.value = REPEATS[repeat.value][1](minute, hour);
  }

  sync();
  const controls = [h(".row.fields", field("Repeat", repeat), at, typed), h(".row.fields", field("Time zone", zone), field("If the last job is still running", busy))];
  return [controls, () => ({ cron: line.value, time_zone: zone.value, overlap: busy.value })];
}
