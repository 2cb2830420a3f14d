// Scrolling the open item's panes by keyboard, wherever the focus is.

import { register } from "./keys.js";

const LINE = 48;
const byId = (id) => document.getElementById(id);

// On a narrow screen the panes are stacked, and scroll as one.
function scrollers() {
  const panes = ["answer-pane", "votes-pane", "help-pane"].map(byId);
  const focused = document.activeElement.closest(".prose[tabindex], .pane-text");
  const own = focused && focused.scrollHeight > focused.clientHeight ? [focused] : panes;
  return [...own, document.querySelector(".item-body")].filter(Boolean);
}

// A pane that is at its end hands over to the next, so one key reads the whole item.
function scroll(direction, byPage) {
  for (const pane of direction > 0 ? scrollers() : scrollers().reverse()) {
    const before = pane.scrollTop;
    pane.scrollTop += direction * (byPage ? Math.max(pane.clientHeight - LINE, LINE) : LINE);
    if (pane.scrollTop !== before) return;
  }
}

// A note takes room from the question's pane, whose last lines are the question itself.
let shownAt = 0;
const resizing = new ResizeObserver(([{ target: pane }]) => {
  const leftAlone = Math.abs(pane.scrollTop - Math.min(shownAt, pane.scrollHeight - pane.clientHeight)) <= 1;
  if (leftAlone && pane.scrollHeight > pane.clientHeight) scrollToQuestion(pane);
});

function scrollToQuestion(pane) {
  byId("rated").scrollIntoView({ block: "start" });
  shownAt = pane?.scrollTop;
}

export function showQuestion() {
  resizing.disconnect();
  if (!byId("rated")?.previousElementSibling) return;
  // The Answers page shows a whole chat, with no pane for the question.
  const pane = byId("question-pane");
  scrollToQuestion(pane);
  if (pane) resizing.observe(pane);
}

register({
  "line-down": () => scroll(1, false),
  "line-up": () => scroll(-1, false),
  "page-down": () => scroll(1, true),
  "page-up": () => scroll(-1, true),
  "question-pane": () => byId("question-pane")?.focus(),
  "answer-pane": () => byId("answer-pane")?.focus(),
  "votes-pane": () => byId("votes-pane")?.focus(),
  "help-pane": () => byId("help-pane")?.focus(),
  "example-pane": () => byId("to-revise")?.focus(),
});
