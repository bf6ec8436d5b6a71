import { get, path, query as queryOf } from "../api.js";
import { fill, h } from "../dom.js";
import { moment, operationName } from "../format.js";
import { gallery } from "../gallery.js";
import { pageOf, stateOf, titleOf } from "../jobs.js";
import { table } from "../tables.js";
import { card, empty, header, problem, select } from "../widgets.js";

const letter = (index) => String.fromCharCode(65 + index);

export async function comparison({ signal, query }) {
  const { jobs, outcomes, inputs, plans, figures } = await get(`v1/comparison${queryOf({ ids: query.getAll("ids") })}`, signal);
  const legend = jobs.map((job, index) =>
    h("a.card", { href: pageOf(job) }, h("h3", `${letter(index)} · ${titleOf(job)}`), h(".row", stateOf(job), h("span.quiet", moment(job.create_time)))),
  );
  const wrapped = (found) => h(".stack.wrapped", table(found));
  const planned = jobs.filter((job) => job.outcome?.objective !== undefined);
  const noChange = empty(planned.length < 2 ? "Fewer than two of these jobs have a plan." : "The plans are the same.");
  return [
    header(operationName(jobs[0].operation), `Comparison of ${jobs.length} jobs`, "Differences, in brackets, are from A."),
    h(".tiles", legend),
    card("What changed in the input", inputs.row_count ? wrapped(inputs) : empty("The inputs are the same.")),
    h(".columns", card("Outcomes", wrapped(outcomes)), gallery(signal).show(figures)),
    plans.length ? plans.map((each) => card(`What changed in the plan: ${each.title.toLowerCase()}`, wrapped(each))) : card("What changed in the plan", noChange),
    planned.length > 1 && sideBySide(jobs, planned, signal),
  ];
}

/** One figure at a time, for each job that has it. */
function sideBySide(jobs, planned, signal) {
  const holder = h(".stack");
  Promise.all(planned.map((job) => get(path`v1/jobs/${job.id}/figures`, signal))).then(
    (found) => {
      const titles = [...new Set(found.flatMap(({ figures }) => figures.map((each) => each.title)))];
      const pictures = gallery(signal);
      function show(title) {
        const named = (job, at) => found[at].figures.filter((each) => each.title === title).map((each) => ({ ...each, title: `${letter(jobs.indexOf(job))} · ${titleOf(job)}` }));
        pictures.show(planned.flatMap(named), { wide: () => false });
      }
      const choice = select(titles.map((each) => [each, each]), { ariaLabel: "Figure", onchange: () => show(choice.value) });
      if (titles.length) fill(holder, h(".spread", h("h2", "Side by side"), choice), pictures);
      show(titles[0]);
    },
    (error) => fill(holder, problem(error)),
  );
  return holder;
}
