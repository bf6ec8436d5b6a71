// A request as plain JSON. What the user types stays text, which the gateway reads as it would a cell in a file.
import { h } from "../dom.js";

export const at = (holder, steps) => steps.reduce((each, step) => (each && Object.hasOwn(each, step) ? each[step] : undefined), holder);

/** Set a value, making what lies above it. An absent value is removed. */
export function put(holder, steps, value) {
  const parent = steps.slice(0, -1).reduce((each, step) => (each[step] ??= {}), holder);
  if (value === undefined) delete parent[steps.at(-1)];
  else Object.defineProperty(parent, steps.at(-1), { value, enumerable: true, writable: true, configurable: true });
}

/** Remove empty cells, and then rows, tables and groups with nothing in them. Returns whether anything is left. */
export function tidy(value) {
  if (typeof value !== "object") return String(value).trim() !== "";
  if (Array.isArray(value)) return value.splice(0, Infinity, ...value.filter(tidy)), value.length > 0;
  for (const name of Object.keys(value)) if (!tidy(value[name])) delete value[name];
  return Object.keys(value).length > 0;
}

/** Write steps as the gateway writes a path: faces[2].t_per_period.ore. */
export const pathOf = (steps) => steps.map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`)).join("").slice(1);

function written(value, field) {
  if (Array.isArray(value)) return value.join("; ") + (value.length === 1 && String(value[0]).includes(",") ? ";" : "");
  const large = typeof value === "number" && Math.abs(value) >= 1000 && !/^seed$|(?<!per_)year$/.test(field.name);
  return large ? value.toLocaleString("en-US", { maximumFractionDigits: 20 }) : String(value ?? "");
}

/** The control for one value. `context` has the Case as `found`, and `onEdit` and `readOnly`. */
export function control(field, steps, { found, onEdit, readOnly }, ariaLabel = null) {
  const value = written(at(found.fields, steps), field);
  const choices = field.choices && [["", "–"], ...field.choices];
  if (choices && !choices.some(([each]) => each === value)) choices.push([value, value]); // As misspelt in a file.
  const element = choices
    ? h("select", { disabled: readOnly }, choices.map(([value, words]) => h("option", { value }, words)))
    : h(`input.${field.numeric && field.kind !== "list" ? "number" : ""}`, { readOnly, autocomplete: "off", spellcheck: false });
  element.addEventListener("input", () => {
    put(found.fields, steps, element.value);
    delete found.origins[element.name];
    onEdit();
  });
  return Object.assign(element, { name: pathOf(steps), value, ariaLabel });
}

/** Ask for the key of a new entry in a map, such as a material or a contaminant. */
export function keyPrompt(field) {
  const input = h("input", { required: true, maxLength: 200, pattern: String.raw`.*\S.*` });
  return [h("label.field", h("span", "What is it for?"), input, h("span.quiet", `A name, such as that of a material. ${field.help}`)), () => input.value.trim()];
}
