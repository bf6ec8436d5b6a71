// The case that a form edits, and where it came from: a start, then uploads, then the user's own changes.
import { get, path, requestId, send } from "../api.js";
import { at, put, tidy } from "./values.js";

const isIn = (field, table) => [field, `${field}.columns`].includes(table) || field.startsWith(`${table}.`) || field.startsWith(`${table}[`);

export class Draft {
  uploads = [];
  name = "";
  edited = false;
  requestId = requestId();

  /** `start` is {job}, {example} or {}. */
  static async open(operation, start, signal) {
    const url = start.job ? path`v1/jobs/${start.job}/case` : `v1/catalog/${operation}/example` + path`?example=${start.example}`;
    const blank = { fields: {}, long_tables: [], faults: [], fault_count: 0, origins: {}, notes: [] };
    return Object.assign(new Draft(), { operation, start, found: Object.keys(start).length ? await get(url, signal) : blank });
  }

  touch() {
    Object.assign(this, { edited: true, requestId: requestId() });
  }

  /** Whether the start has been replaced by a whole case. */
  get isOwn() {
    return this.uploads.some(({ replaced }) => !replaced.length);
  }

  #sources(uploads = this.uploads) {
    return { operation: this.operation, ...this.start, uploads: uploads.map(({ files, plan }) => ({ files, plan })) };
  }

  /** Read files, and return whether they are a whole case, and the function that takes them in. */
  async read(files, plan) {
    const alone = await send("POST", "v1/cases/read", { draft: this.#sources([{ files, plan }]) });
    const { replaced } = alone;
    const earlier = this.uploads.filter((each) => replaced.length && !(each.replaced.length && each.replaced.every((table) => replaced.includes(table))));
    const uploads = [...earlier, { files, plan, replaced }];
    const all = earlier.length ? await send("POST", "v1/cases/read", { draft: this.#sources(uploads) }) : alone;
    const take = () => {
      this.found = replaced.length ? this.#merged(all) : all;
      this.uploads = uploads;
      this.touch();
    };
    return [!replaced.length, take];
  }

  /** Only the tables that were uploaded change. Every other edit and mark stays. */
  #merged(read) {
    const old = this.found;
    const isNew = (field) => read.replaced.some((table) => isIn(field, table));
    const mixed = (kept, taken, fieldOf) => [...kept.filter((each) => !isNew(fieldOf(each))), ...taken.filter((each) => isNew(fieldOf(each)))];
    for (const steps of read.replaced.map((each) => each.split("."))) put(old.fields, steps, at(read.fields, steps));
    const faults = read.incomplete ? read.faults : mixed(old.faults, read.faults, (each) => each.field);
    return {
      ...read,
      fields: old.fields,
      long_tables: mixed(old.long_tables, read.long_tables, (each) => each.field),
      origins: Object.fromEntries(mixed(Object.entries(old.origins), Object.entries(read.origins), ([field]) => field)),
      faults,
      fault_count: read.incomplete ? read.fault_count : faults.length,
    };
  }

  /** Leave a long table or a plan out. */
  remove(table) {
    const { found } = this;
    put(found.fields, table.split("."), undefined);
    found.long_tables = found.long_tables.filter(({ field }) => !isIn(field, table));
    if (!found.incomplete) this.mark(found.faults.filter(({ field }) => !isIn(field, table)));
    this.touch();
  }

  mark(faults, fault_count = faults.length) {
    Object.assign(this.found, { faults, fault_count });
  }

  /** Mark an error's faults, or throw it if it has none. The form holds no places for rows of long tables. */
  async blame(error) {
    if (!error.faults?.length) throw error;
    this.mark(error.faults, error.faultCount);
    const locate = error.faults.map((each) => each.field).filter((field) => this.found.long_tables.some((each) => isIn(field, each.field)));
    if (locate.length && this.uploads.length) {
      const { origins } = await send("POST", "v1/cases/read", { draft: this.#sources(), locate });
      for (const field of locate) this.found.origins[field] = origins[field];
    }
  }

  /** Whether something in the files was not read, and has not been mended in the form. */
  get isBlocked() {
    return this.found.incomplete || this.found.faults.some((each) => each.reason === "BAD_VALUE" && each.origin && !each.touched);
  }

  /** Return the body of SubmitJob. Empty rows are removed first, so the form must then be drawn again. */
  submission() {
    const { fields, long_tables } = this.found;
    tidy(fields);
    const keep = long_tables.map((each) => each.field);
    const draft = keep.length ? { ...this.#sources(), fields, keep } : { operation: this.operation, fields };
    return { draft, request_id: this.requestId, labels: this.name.trim() ? { name: this.name.trim() } : {} };
  }
}
