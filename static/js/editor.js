// The answer editor: its views, and putting offered text in without ever losing typing.

import { isUntouched } from "./drafts.js";
import { register } from "./keys.js";
import { retype, setText } from "./typing.js";

const byId = (id) => document.getElementById(id);

function showPane(name) {
  for (const button of document.querySelectorAll("[data-pane]")) {
    button.setAttribute("aria-pressed", button.dataset.pane === name);
  }
  byId("answer").hidden = name !== "write";
  byId("answer-view").hidden = name === "write";
}

// A box can be taller than the screen. Its last line stays in view, and clear of the button below it.
function showEnd(field) {
  const room = document.querySelector(".item-body").getBoundingClientRect();
  const margin = parseFloat(getComputedStyle(field).scrollMarginBottom);
  if (field.getBoundingClientRect().bottom + margin > room.bottom) field.scrollIntoView({ block: "end" });
}

function edit() {
  if (!byId("answer")) return;
  showPane("write");
  const field = byId("question").value ? byId("answer") : byId("question");
  field.classList.remove("clamped", "cut");
  field.focus();
  field.setSelectionRange(field.value.length, field.value.length);
  showEnd(field);
}

function replaceAnswer(text) {
  showPane("write");
  retype(byId("answer"), text);
  // The new text is read from its start.
  byId("answer").setSelectionRange(0, 0);
  byId("decision").scrollIntoView({ block: "start" });
}

register({ edit });

document.addEventListener("input", ({ target }) => {
  if (target.matches("#decision textarea:focus") && target.selectionEnd === target.value.length) showEnd(target);
});

document.addEventListener("click", ({ target }) => {
  const pane = target.closest("[data-pane]");
  if (pane) showPane(pane.dataset.pane);
  const offer = target.closest("[data-use-text]");
  if (offer) replaceAnswer(offer.dataset.useText);
});

document.addEventListener("htmx:load", ({ target }) => {
  if (!target.parentElement?.matches(".suggestion-slot")) return;
  const typing = document.activeElement.closest("#decision textarea");
  const finished = target.querySelector("[data-just-finished]");
  if (finished && isUntouched() && !typing) {
    showPane("write");
    setText(byId("answer"), finished.dataset.useText);
  }
  if (!typing) (target.matches(".used") ? byId("decision") : target).scrollIntoView({ block: "nearest" });
});

// A suggestion's text is not shown twice once the editor has it.
document.addEventListener("input", ({ target }) => {
  const offer = document.querySelector('[data-action="use-suggestion"]');
  if (target.id !== "answer" || !offer || offer.closest(".used")) return;
  offer.closest(".offer").classList.toggle("used", target.value === offer.dataset.useText);
});
