// Keeps the warnings in step with ticked questions, and puts replaced text into the form.

document.addEventListener("htmx:load", ({ target }) => {
  if (target.id === "related" && target.querySelector(":checked")) checkAgain();
  if (!target.dataset.replaced) return;
  for (const [name, text] of Object.entries(JSON.parse(target.dataset.replaced))) {
    const field = target.form.elements[name];
    const before = field.value;
    field.value = text;
    if (field.value !== before) field.dispatchEvent(new Event("input", { bubbles: true }));
  }
});

document.addEventListener("change", ({ target }) => ["also", "asked", "reworded"].includes(target.name) && checkAgain());

function checkAgain() {
  document.getElementById("text-warnings")?.dispatchEvent(new Event("ticked"));
}
