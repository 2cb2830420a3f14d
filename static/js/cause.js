// Choosing the cause that the next decision is saved with.

import { openMenu } from "./controls.js";
import { register } from "./keys.js";

const menu = () => document.getElementById("cause-menu");

function finish() {
  menu().open = false;
  document.activeElement.blur();
}

register({ cause: () => openMenu("cause-menu", ":checked") });

// The choice outlasts a reload of the item, as after a question or an assignment.
const chosen = new Map();

document.addEventListener("change", ({ target }) => {
  if (!target.matches("#cause-menu input")) return;
  chosen.set(document.getElementById("item").dataset.answer, target.value);
  document.getElementById("cause-shown").textContent = target.value || "Cause";
});

document.addEventListener("htmx:load", ({ target }) => {
  if (!target.matches("#work, #item") || !menu()) return;
  const cause = chosen.get(document.getElementById("item").dataset.answer);
  const radio = [...menu().querySelectorAll("input")].find(({ value }) => value === cause);
  if (!radio) return;
  radio.checked = true;
  radio.dispatchEvent(new Event("change", { bubbles: true }));
});

// The arrow keys also click a radio button, but with no count of clicks.
document.addEventListener("click", ({ target, detail }) => {
  if (detail && target.closest("#cause-menu label")) setTimeout(finish);
});

// This listens first, since digits are also the shortcuts of the panes.
document.addEventListener("keydown", (event) => {
  if (!menu()?.open || event.ctrlKey || event.metaKey || event.altKey) return;
  const digit = /^(?:Digit|Numpad)(\d)$/.exec(event.code)?.[1];
  if (!digit && !(event.key === "Enter" && event.target.matches("#cause-menu input"))) return;
  event.preventDefault();
  event.stopPropagation();
  menu().querySelector(`[data-digit="${digit}"]`)?.click();
  finish();
}, true);
