// Starts the dashboard, and shows the page that the address names.
import { get, key } from "./api.js";
import { fill, h } from "./dom.js";
import { comparison } from "./pages/comparison.js";
import { editor, unsent } from "./pages/editor.js";
import { job } from "./pages/job.js";
import { jobs } from "./pages/jobs.js";
import { operations } from "./pages/operations.js";
import { overview } from "./pages/overview.js";
import { schedule, schedules } from "./pages/schedules.js";
import { signIn } from "./pages/sign-in.js";
import { sweep, sweeps } from "./pages/sweeps.js";
import { session } from "./session.js";
import { header, link, loading, problem } from "./widgets.js";

// A page takes { signal, query } and the parts of its address, and returns its elements. The signal says it was left.
const PAGES = [
  [/^\/?$/, overview],
  [/^\/new$/, operations],
  [/^\/new\/(\w+\/\w+)$/, editor],
  [/^\/jobs$/, jobs],
  [/^\/jobs\/compare$/, comparison],
  [/^\/jobs\/([^/]+)$/, job],
  [/^\/sweeps$/, sweeps],
  [/^\/sweeps\/([^/]+)$/, sweep],
  [/^\/schedules$/, schedules],
  [/^\/schedules\/([^/]+)$/, schedule],
];
const find = (selector) => document.querySelector(selector);
const main = find("main");
let visit = new AbortController();

const missing = () => [header("", "There is no such page"), h("p", link("#/", "Go to the overview"))];

async function show(refusal) {
  const first = !main.querySelector(".page");
  visit.abort();
  const { signal } = (visit = new AbortController());
  const [address, search] = location.hash.slice(1).split("?");
  fill(main, loading());
  let content;
  try {
    if (await isSignedIn(signal)) {
      const [pattern, page] = PAGES.find(([pattern]) => pattern.test(address)) ?? [/(?:)/, missing];
      content = await page({ signal, query: new URLSearchParams(search) }, ...pattern.exec(address).slice(1).map(decodeURIComponent));
    } else {
      content = signIn(refusal);
    }
  } catch (error) {
    const again = h("button", { onclick: () => show() }, "Try again");
    content = [header("", "This page could not be shown"), problem(error), h(".row", again, link("#/", "Go to the overview"))];
    if (error.passes) setTimeout(() => signal.aborted || show(), 10_000); // Nobody may be there to press it.
  }
  if (signal.aborted) return;
  fill(main, h(".page.stack", content));
  frame(address);
  scrollTo(0, 0);
  (main.querySelector("[autofocus]") ?? (first ? document.body : main)).focus({ preventScroll: true });
}

async function isSignedIn(signal) {
  if (!session.status && (key.get() || !(await get("healthz", signal)).keys_are_on)) session.status = await get("v1/status", signal);
  return Boolean(session.status);
}

function frame(address) {
  const { caller, role } = session.status ?? {};
  document.title = `${main.querySelector("h1")?.textContent ?? ""} · Headframe`;
  find("nav").hidden = !session.status;
  find("#sign-out").hidden = !caller;
  find("#caller").textContent = caller ? `${caller}, ${role.replace("ROLE_", "").toLowerCase()}` : "";
  for (const each of find("nav").children) each.ariaCurrent = each.hash === `#/${address.split("/")[1] ?? ""}` ? "page" : null;
}

function signOut(refusal) {
  key.forget();
  if (refusal === undefined) unsent.clear(); // A key that is refused in mid-edit loses nothing.
  session.status = null;
  show(refusal);
}

function theme(name) {
  document.documentElement.dataset.theme = name;
  const other = name === "dark" ? "light" : "dark";
  find("#theme").textContent = other === "dark" ? "Dark theme" : "Light theme";
  find("#theme").onclick = () => (localStorage.setItem("headframe theme", other), theme(other));
  dispatchEvent(new Event("themed"));
}

theme(localStorage.getItem("headframe theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light"));
find("#skip").onclick = () => main.focus();
find("#sign-out").onclick = () => signOut();
addEventListener("hashchange", () => show());
addEventListener("changed", () => show());
addEventListener("refused", ({ detail }) => signOut(detail));
show();
