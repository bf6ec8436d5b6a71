// Shows each fault at the cell that it belongs to, and lists them all above the form.
import { fill, h } from "../dom.js";
import { count } from "../format.js";

export function markFaults(form, summary, found) {
  for (const each of form.querySelectorAll(".fault")) each.remove();
  for (const each of form.querySelectorAll("[aria-invalid]")) each.ariaInvalid = null;
  const places = new Map([...form.querySelectorAll("[data-path], [name]")].map((each) => [each.dataset.path ?? each.name, each]));
  const open = found.faults.filter((fault) => found.incomplete || !fault.touched);

  const items = open.map((fault, index) => {
    const place = nearest(fault.field, (path) => places.get(path));
    const isControl = place?.matches("input, select");
    const note = h("p.fault", { id: `fault-${index}` }, fault.message);
    if (isControl) {
      place.ariaInvalid = "true";
      place.setAttribute("aria-describedby", note.id);
      place.after(note);
      place.oninput = () => {
        for (const each of found.faults) each.touched ||= !found.incomplete && nearest(each.field, (path) => places.get(path)) === place;
        markFaults(form, summary, found);
      };
    } else if (place) {
      (place.matches("tr") ? place.cells[1] : place).append(note);
    }
    const where = fault.origin || found.origins[fault.field] || place?.ariaLabel || fault.field;
    const words = [where && h("strong", `${where}: `), fault.message];
    return h("li", place ? h("button.jump", { onclick: () => goTo(place) }, words) : words);
  });

  const unlisted = found.fault_count - found.faults.length;
  const advice = found.incomplete ? " Part of the files could not be read, so mend them and upload them again, or start afresh." : "";
  const title = h("p", h("strong", `${count(open.length + unlisted, "thing")} to mend.`), advice);
  fill(summary, open.length > 0 && h(".notice.bad", { role: "alert" }, title, h("ul", items, unlisted > 0 && h("li", `And ${count(unlisted, "other")}.`))));
}

/** Look a path up, and then its row, and then its table. */
function nearest(path, find) {
  for (; path; path = path.slice(0, Math.max(path.lastIndexOf("."), path.lastIndexOf("["), 0))) {
    if (find(path)) return find(path);
  }
}

function goTo(place) {
  place.closest("details")?.setAttribute("open", "");
  place.scrollIntoView({ block: "center" });
  (place.matches("input, select") ? place : place.querySelector("input, select, button"))?.focus({ preventScroll: true });
}
