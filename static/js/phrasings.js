// The proposed phrasings: moving through them by keyboard, and keeping them in step with the editor.

import { register } from "./keys.js";
import { setText } from "./typing.js";

const byId = (id) => document.getElementById(id);
const STOPS = ":is(#related, #phrasing-panel) :is(.others [type=checkbox], summary, [data-use-question])";
const stops = () => [...document.querySelectorAll(STOPS)].filter((stop) => !stop.closest("details:not([open]) ul"));

function goToFirst() {
  if (!stops().length) return;
  stops()[0].focus();
  stops()[0].closest("#recorded, section").scrollIntoView({ block: "nearest" });
}

register({ "first-phrasing": goToFirst });

const others = () => [...document.querySelectorAll("#related [name=also]")];

// The words are made from the boxes themselves, so they cannot disagree with them.
function describeTicks() {
  if (!byId("also-settled")) return;
  const ticked = others().filter((box) => box.checked);
  const votes = ticked.reduce((sum, box) => sum + Number(box.dataset.votes), 0);
  if (byId("tick-all")) byId("tick-all").textContent = ticked.length === others().length ? "Untick all" : "Tick all";
  byId("also-settled").textContent = votes
    ? `Approving also settles ${votes} ${votes === 1 ? "vote" : "votes"} on these, and the example learns their questions.`
    : "The example learns the questions that you tick, and their votes are settled with this one.";
}

document.addEventListener("click", ({ target }) => {
  if (target.id !== "tick-all") return;
  const wanted = others().some((box) => !box.checked);
  for (const box of others()) if (box.checked !== wanted) box.click();
  // Nobody should approve ticks that are out of sight.
  goToFirst();
});

document.addEventListener("change", ({ target }) => target.name === "also" && describeTicks());
document.addEventListener("htmx:load", ({ target }) => target.id === "related" && describeTicks());

// It captures the arrows before the desk can scroll by them.
document.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step || !event.target.matches(STOPS)) return;
  event.preventDefault();
  event.stopPropagation();
  stops()[stops().indexOf(event.target) + step]?.focus();
}, true);

document.addEventListener("change", ({ target }) => {
  if (["asked", "reworded", "also"].includes(target.name) && byId("caught")) byId("recheck").dispatchEvent(new Event("ticked"));
});

document.addEventListener("input", ({ target }) => {
  if (["question", "phrasings", "agent_id"].includes(target.name)) byId("recorded")?.dispatchEvent(new Event("reworded"));
});

function showRewordings(note) {
  note.parentElement.scrollIntoView({ block: "nearest" });
  const typing = document.activeElement.matches("textarea, input:not([type=checkbox])");
  if (!typing && !note.textContent.trim()) document.querySelector("#rewordings ul:last-of-type input")?.focus();
}

// A tick that is made while the list is on its way must outlast it.
let ticks = new Map();
document.addEventListener("htmx:beforeSwap", ({ target }) => {
  if (target.id === "recorded") ticks = new Map([...target.querySelectorAll("[type=checkbox]")].map((box) => [box.id, box.checked]));
});
document.addEventListener("htmx:afterSwap", ({ target }) => {
  if (target.id === "rewording-wait") showRewordings(target);
  if (target.id !== "recorded") return;
  for (const box of target.querySelectorAll("[type=checkbox]")) {
    if (ticks.has(box.id) && ticks.get(box.id) !== box.checked) box.click();
  }
});

document.addEventListener("click", ({ target }) => {
  const wording = target.closest("[data-use-question]")?.dataset.useQuestion;
  if (wording && byId("question")) setText(byId("question"), wording);
});
