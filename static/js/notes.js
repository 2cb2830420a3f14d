// Writing a team note on the open answer.

import { register } from "./keys.js";

const byId = (id) => document.getElementById(id);
// Notes that are typed and not sent, by answer, so that moving to another item loses none.
const unsent = new Map();

function showUnsent() {
  const text = unsent.get(byId("item").dataset.answer);
  if (!text || !byId("note-form")) return;
  byId("note-form").hidden = false;
  byId("team-note").value = text;
}

register({
  "team-note": () => {
    if (!byId("note-form")) return;
    byId("note-form").hidden = false;
    byId("team-note").focus();
    byId("note-form").scrollIntoView({ block: "nearest" });
  },
});

document.addEventListener("input", ({ target }) => {
  if (target.id === "team-note") unsent.set(byId("item").dataset.answer, target.value);
});

document.addEventListener("keydown", (event) => {
  if (event.target.id !== "team-note" || event.key !== "Enter" || event.shiftKey || event.isComposing) return;
  event.preventDefault();
  event.target.form.requestSubmit();
});

document.addEventListener("htmx:beforeSend", ({ detail: { xhr, elt: form } }) => {
  if (form.id !== "note-form") return;
  const answer = byId("item").dataset.answer;
  xhr.addEventListener("load", () => {
    if (xhr.status !== 200) return;
    unsent.delete(answer);
    form.elements.text.blur();
    form.reset();
    form.hidden = true;
  });
});

document.addEventListener("htmx:load", ({ target }) => {
  if (target.matches("#work, #item")) showUnsent();
  if (target.id !== "notes") return;
  target.lastElementChild?.scrollIntoView({ block: "nearest" });
  const badge = document.querySelector(".row [aria-current] .noted");
  if (badge) badge.hidden = !target.children.length;
});
