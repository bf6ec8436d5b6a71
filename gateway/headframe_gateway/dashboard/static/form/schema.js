// Reads a request's fields from /openapi.json, which is made from the contracts.
import { number } from "../format.js";

/** Each field has a `kind`: "value", "list", "map", "group" or "table". The last two have `fields` of their own. */
export function fieldsOf(contracts, name) {
  const { properties, required = [] } = contracts.components.schemas[name];
  const nameFirst = Object.entries(properties).sort(([a], [b]) => (b === "name") - (a === "name"));
  return nameFirst.map(([name, schema]) => {
    const inner = schema.items ?? schema.additionalProperties ?? schema;
    const type = inner.$ref?.split("/").at(-1);
    const common = { name, title: schema.title, unit: schema["x-unit"], required: required.includes(name) };
    if (type) {
      const { title, description } = contracts.components.schemas[type];
      const help = plain(schema.description ?? description);
      return { ...common, kind: schema.items ? "table" : "group", type: title, help, fields: fieldsOf(contracts, type) };
    }
    const kind = schema.items ? "list" : schema.additionalProperties ? "map" : "value";
    const meaning = plain(schema.description).replace(inner === schema ? /\s*[A-Z0-9_]{6,}: .*/ : /$/, "");
    const help = [meaning, range(inner), kind === "list" && "Put semicolons between entries."].filter(Boolean).join(" ");
    return { ...common, kind, help, numeric: ["number", "integer"].includes(inner.type), choices: kind !== "list" && choicesOf(inner) };
  });
}

const plain = (comment = "") => comment.replaceAll("`", "").replace(/\b(Absent|Empty):/g, "If empty:");

function choicesOf(schema) {
  if (schema.type === "boolean") return [["true", "yes"], ["false", "no"]];
  return schema.enum?.map((value, index) => [value, schema["x-enum-titles"][index]]).slice(1);
}

function range({ minimum, exclusiveMinimum, maximum }) {
  if (maximum === undefined || maximum > 1e5) return exclusiveMinimum === undefined ? "" : `Above ${number(exclusiveMinimum)}.`;
  return minimum === undefined ? `At most ${number(maximum)}.` : `From ${number(minimum)} to ${number(maximum)}.`;
}
