// Moving through "Needs a look" and a check's cases. Keys press the buttons of the current card.

import { register } from "./keys.js";

const BUTTONS = ["fine", "open", "retire", "keep-first", "keep-second", "merge-into-first", "merge-into-second", "pass", "fail"];
const current = () => document.querySelector(".look[aria-current]");

function select(card) {
  if (!card?.matches(".look")) return;
  current()?.removeAttribute("aria-current");
  card.setAttribute("aria-current", "true");
  card.scrollIntoView({ block: "nearest" });
}

register({
  next: () => select(current()?.nextElementSibling),
  previous: () => select(current()?.previousElementSibling),
  ...Object.fromEntries(BUTTONS.map((name) => [name, () => current()?.querySelector(`[data-key="${name}"]`)?.click()])),
});

document.addEventListener("focusin", ({ target }) => target.matches(".look") && select(target));
// A page that has just opened stays at its top.
document.addEventListener("htmx:load", ({ target }) => target !== document.body && select(current()));
