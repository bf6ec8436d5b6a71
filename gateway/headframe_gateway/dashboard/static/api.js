// Calls to the gateway's REST API, with the key if there is one.
const KEY = "headframe key";

export const key = {
  get: () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY),
  keep: (secret, lasting) => (lasting ? localStorage : sessionStorage).setItem(KEY, secret),
  forget: () => [sessionStorage, localStorage].forEach((each) => each.removeItem(KEY)),
};

export class ApiError extends Error {
  constructor({ code = 0, message, details = [] }) {
    super(message);
    const metadata = details.find((each) => each.metadata)?.metadata ?? {};
    const faults = details.flatMap((each) => each.field_violations ?? []);
    this.status = code;
    this.faults = faults.map(({ field = "", description }, index) => ({ field, message: description, origin: metadata[`origin${index}`] }));
    this.faultCount = Number(metadata.fault_count ?? faults.length);
  }

  /** Whether the same call may work in a moment. */
  get passes() {
    return [0, 429, 502, 503, 504].includes(this.status);
  }
}

/** A template tag that escapes each value: path`v1/jobs/${id}`. */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/** Write a query, without its empty values. A list repeats its name. */
export function query(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) => [value].flat().filter(Boolean).map((each) => [name, each]));
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

async function call(method, url, { body, signal } = {}) {
  const headers = key.get() ? { authorization: `Bearer ${key.get()}` } : {};
  const response = await fetch(url, { method, headers, signal, body: body && JSON.stringify(body), cache: "no-store" }).catch((error) => {
    throw signal?.aborted ? error : new ApiError({ message: "The gateway does not answer. It may be restarting, or the network may be down." });
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  if (response.status === 401) dispatchEvent(new CustomEvent("refused", { detail: key.get() && error?.message }));
  throw new ApiError(error ?? { code: response.status, message: `The gateway answered with status ${response.status}.` });
}

export const get = async (url, signal) => (await call("GET", url, { signal })).json();
export const send = async (method, url, body) => (await call(method, url, { body })).json();

/** Return every row of a paged list. */
export async function all(url, name, signal) {
  const rows = [];
  for (let page = {}; page.next_page_token !== ""; rows.push(...page[name])) {
    page = await get(url + query({ page_size: 1000, page_token: page.next_page_token }), signal);
  }
  return rows;
}

/** A link could not carry the key, so the file is fetched and then saved. */
export async function download(url, name) {
  const href = URL.createObjectURL(new Blob([await (await call("GET", url)).blob()]));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** Yield a job's events in batches, until the stream ends. EventSource could not carry the key. */
export async function* events(id, after, signal) {
  const response = await call("GET", path`v1/jobs/${id}/events?after=${after}`, { signal });
  if (response.status === 204) return;
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const cutOff = () => ({ done: true });
  for (let text = "", chunk; !(chunk = await reader.read().catch(cutOff)).done; ) {
    const blocks = (text + chunk.value).split("\n\n");
    text = blocks.pop();
    yield blocks.filter((each) => each.startsWith("id:")).map((each) => JSON.parse(each.slice(each.indexOf("data:") + 5)));
  }
}

/** For SubmitJob and the like, so that a call sent again makes nothing twice. */
export const requestId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export const pause = (seconds) => new Promise((resolve) => setTimeout(resolve, seconds * 1000));
