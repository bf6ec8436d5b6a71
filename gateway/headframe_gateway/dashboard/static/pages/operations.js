import { get } from "../api.js";
import { h } from "../dom.js";
import { capital, operationName, serviceName } from "../format.js";
import { catalog } from "../session.js";
import { header, pill } from "../widgets.js";

export async function operations({ signal }) {
  const [{ operations }, { services }] = await Promise.all([catalog(), get("v1/status", signal)]);
  const tile = ({ key, summary }) => h("a.card", { href: `#/new/${key}`, ariaLabel: operationName(key) }, h("h3", capital(key.split("/")[1])), h("p.quiet", summary));

  function group({ name, summary, replicas_serving }) {
    const down = !replicas_serving && pill("bad", "Down: its jobs will wait");
    const own = operations.filter(({ key }) => key.startsWith(`${name}/`));
    return [h(".row", h("h2", serviceName(name)), h("span.quiet", summary), down), h(".tiles", own.map(tile))];
  }

  return [header("", "New plan", "Choose what to decide. Each starts from an example, or from your own files."), services.map(group)];
}
