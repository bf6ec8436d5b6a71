// What lasts from page to page: who is signed in, and the contracts.
import { get } from "./api.js";

export const session = { status: null };

export const mayChange = () => session.status.role !== "ROLE_VIEWER";

/** Fetch something once. A failure is not kept. */
function once(url) {
  let found;
  return async () => (found ??= await get(url));
}

export const catalog = once("v1/catalog");
export const openapi = once("openapi.json");
