import { key } from "../api.js";
import { h } from "../dom.js";
import { card, field, form, problem } from "../widgets.js";

export function signIn(refusal) {
  const secret = h("input", { type: "password", required: true, autofocus: true, autocomplete: "current-password" });
  const lasting = h("input", { type: "checkbox" });

  function enter() {
    if (!/^[!-~]+$/.test(secret.value.trim())) throw new Error("A key has no spaces or accents. Was it pasted whole?");
    key.keep(secret.value.trim(), lasting.checked);
    dispatchEvent(new Event("changed"));
  }

  const fields = [
    field("API key", secret, "An administrator makes one with “headframe keys create”."),
    h("label.row", lasting, "Stay signed in on this computer"),
  ];
  return h(".narrow", card(h("h1", "Sign in"), refusal && problem({ message: refusal }), form("Sign in", enter, fields)));
}
