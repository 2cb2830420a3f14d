// Choosing the cause that the next decision is saved with.

import { register } from "./keys.js";

const menu = () => document.getElementById("cause-menu");

function finish() {
  menu().open = false;
  document.activeElement.blur();
}

register({
  cause: () => {
    if (!menu()) return;
    menu().open = true;
    menu().querySelector(":checked").focus();
  },
});

document.addEventListener("change", ({ target }) => {
  if (target.matches("#cause-menu input")) document.getElementById("cause-shown").textContent = target.value || "Cause";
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
