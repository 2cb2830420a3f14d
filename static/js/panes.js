// Reading the open item by keyboard, wherever the focus is. Each of its columns scrolls as one.

import { register } from "./keys.js";

const LINE = 48;
const byId = (id) => document.getElementById(id);

// On a narrow screen the columns are stacked, and the whole item scrolls.
function scrollers() {
  const columns = [...document.querySelectorAll(".item-column")];
  const focused = document.activeElement.closest(".item-column");
  if (byId("comparison") && !focused) return [byId("comparison")];
  return [...(focused ? [focused] : columns), document.querySelector(".item-body")];
}

// A column that is at its end hands over to the next, so one key reads the whole item.
function scroll(direction, byPage) {
  for (const column of direction > 0 ? scrollers() : scrollers().reverse()) {
    // A text box that is cut only repeats the chat.
    if (direction > 0) column.querySelectorAll(".clamped:not(textarea)").forEach(unfold);
    const before = column.scrollTop;
    column.scrollTop += direction * (byPage ? Math.max(column.clientHeight - LINE, LINE) : LINE);
    if (column.scrollTop !== before) return;
  }
}

// Long text starts cut, so that the question, the reason and the answer are all in view.
const unfold = (element) => element.classList.remove("clamped", "cut");

function markCutText() {
  for (const element of document.querySelectorAll(".clamped")) {
    element.classList.toggle("cut", element.scrollHeight > element.clientHeight + 2);
  }
}

document.addEventListener("htmx:load", markCutText);

// Two long texts can start alike, and the choice is about where they differ.
function showFirstChange(comparison) {
  const changes = [...comparison.querySelectorAll(".before del, .after ins")];
  if (!changes.length) return;
  const top = Math.min(...changes.map((change) => change.getBoundingClientRect().top));
  comparison.scrollTop += top - comparison.getBoundingClientRect().top - comparison.clientHeight / 2;
}

export function showQuestion() {
  markCutText();
  if (byId("comparison")) showFirstChange(byId("comparison"));
  // The Answers page shows a whole chat, with the open answer somewhere in it.
  if (byId("rated")?.matches(".exchange:not(:first-child)")) byId("rated").scrollIntoView({ block: "start" });
}

function goTo(id) {
  const pane = byId(id);
  if (!pane) return;
  pane.querySelectorAll(".clamped").forEach(unfold);
  pane.querySelector(".earlier")?.setAttribute("open", "");
  pane.focus({ preventScroll: true });
  pane.closest("section").scrollIntoView({ block: "start" });
}

for (const type of ["click", "input", "keyup"]) {
  document.addEventListener(type, ({ target }) => target.closest(".clamped") && unfold(target.closest(".clamped")));
}

register({
  "line-down": () => scroll(1, false),
  "line-up": () => scroll(-1, false),
  "page-down": () => scroll(1, true),
  "page-up": () => scroll(-1, true),
  ...Object.fromEntries(["question-pane", "answer-pane", "votes-pane", "help-pane"].map((id) => [id, () => goTo(id)])),
  "example-pane": () => goTo("to-revise"),
});
