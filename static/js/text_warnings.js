// Keeps the warnings in step with ticked questions, and puts replaced text into the form.

import { retype } from "./typing.js";

document.addEventListener("htmx:load", ({ target }) => {
  if (target.id === "related" && target.querySelector(":checked")) checkAgain();
  if (!target.dataset.replaced) return;
  for (const [name, text] of Object.entries(JSON.parse(target.dataset.replaced))) {
    const field = target.form.elements[name];
    if (field.value === text.replaceAll("\r\n", "\n")) continue;
    const focused = document.activeElement;
    retype(field, text);
    // The next key is a shortcut, unless the reviewer was typing.
    field.blur();
    focused.focus({ preventScroll: true });
  }
});

document.addEventListener("change", ({ target }) => ["also", "asked", "reworded"].includes(target.name) && checkAgain());

function checkAgain() {
  document.getElementById("text-warnings")?.dispatchEvent(new Event("ticked"));
}
