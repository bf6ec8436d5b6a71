// Numbers, times and names as people read them. Results come from the gateway already worded.
export const number = (value, digits = 6) =>
  value.toLocaleString("en-US", Math.abs(value) >= 10 ** digits ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits });

/** An objective's unit as it is written after a number. Money has no currency, so it goes bare. */
export const unitName = (unit = "") => unit.replace("money/h", "an hour").replace("money/", "per ").replace(/^money/, "");

export const quantity = (value, unit) => `${number(value)} ${unitName(unit)}`.trimEnd();

export const count = (amount, thing) => `${number(amount)} ${thing}${amount === 1 ? "" : "s"}`;

export const percent = (fraction) => `${(100 * fraction).toFixed(2)}%`;

export function duration(seconds) {
  if (seconds < 0.9995) return `${Math.round(1000 * seconds)} ms`;
  if (seconds < 59.5) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

/** In the browser's own time zone unless another is given. */
export function moment(time, timeZone) {
  const year = new Date(time).getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  const clock = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
  return new Date(time).toLocaleString("en-GB", { weekday: "short", day: "numeric", month: "short", year, timeZone, ...clock });
}

export function fromNow(time) {
  const seconds = (new Date(time) - Date.now()) / 1000;
  if (Math.abs(seconds) < 45) return seconds > 5 ? "in a moment" : "just now";
  const [unit, size] = [["day", 86400], ["hour", 3600], ["minute", 60]].find(([, size]) => Math.abs(seconds) >= size) ?? ["minute", 60];
  return new Intl.RelativeTimeFormat("en", { style: "short" }).format(Math.round(seconds / size), unit);
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const serviceName = (name) => capital(name.replace("openpit", "open pit"));

export const operationName = (key) => serviceName(key.replace("/", ": "));

export const withUnit = (label, unit) => (unit ? `${label} (${unit})` : label);
