// Moving through the queue, and keeping the list in step with the open item.

import "./cause.js";
import { openMenu } from "./controls.js";
import "./editor.js";
import { register } from "./keys.js";
import "./notes.js";
import { showQuestion } from "./panes.js";
import "./related_cue.js";
import "./selection.js";

const byId = (id) => document.getElementById(id);
const rows = () => [...document.querySelectorAll(".row")];
export const openRow = () => rows().find((row) => row.dataset.answer === byId("item").dataset.answer);
let scrolled = null;
// Where the open item was last seen in the list. It can leave the list and stay open.
let place = null;

function step(by, otherPage) {
  let index = rows().indexOf(openRow()) + by;
  const hasLeft = !openRow() && place?.view === byId("queue-scroll").dataset.view;
  // The row that came after it has moved up to its place.
  if (hasLeft) index = by > 0 ? place.index : place.index - 1;
  const row = rows()[index];
  (row?.querySelector("a") ?? byId(otherPage))?.click();
}

function showOpenItem() {
  if (openRow()) place = { view: byId("queue-scroll").dataset.view, index: rows().indexOf(openRow()) };
  for (const row of rows()) row.querySelector("a").removeAttribute("aria-current");
  openRow()?.querySelector("a").setAttribute("aria-current", "true");
  openRow()?.scrollIntoView({ block: "nearest" });
  showQuestion();
}

register({
  next: () => step(1, "next-page"),
  previous: () => step(-1, "previous-page-end"),
  tick: () => openRow()?.querySelector("input")?.click(),
  note: () => openMenu("note-menu", "input"),
  "hand-over": () => openMenu("hand-over-menu", "select"),
  more: () => openMenu("more-menu", "button"),
});

// Enter sends the item from the list of colleagues too, and the arrows move through the menu.
document.addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (key === "Enter" && target.id === "assignee") (event.preventDefault(), target.form.requestSubmit());
  if (!target.matches("#more-menu button")) return;
  ({ ArrowDown: target.nextElementSibling, ArrowUp: target.previousElementSibling })[key]?.focus();
});

// Enter in the search box hands the keys back to the queue.
byId("filters").addEventListener("submit", () => byId("search").blur());

document.addEventListener("htmx:beforeSend", ({ detail: { target } }) => {
  if (!target.matches("#work, #item")) return;
  // htmx would put the focus back by id, and the next key would land in another item's answer.
  // Space, meant to scroll, would also press again a button that was clicked with the mouse.
  document.activeElement.closest("#item :is(textarea, input, select), button:not(:focus-visible)")?.blur();
});

document.addEventListener("htmx:beforeSwap", () => {
  scrolled = { view: byId("queue-scroll").dataset.view, top: byId("queue-scroll").scrollTop };
});

document.addEventListener("htmx:load", ({ target }) => {
  if (target.id === "item") byId("work").classList.add("opened");
  if (target.matches("#work, .queue") && scrolled?.view === byId("queue-scroll").dataset.view) {
    byId("queue-scroll").scrollTop = scrolled.top;
  }
  if (target.matches("#work, #item")) showOpenItem();
  if (target.id === "work" && byId("bulk-report")) byId("queue-scroll").scrollTop = 0;
});

// Undo brings back an approval's typing, so it also brings back the items that were ticked with it.
let approvedWith = {};
document.addEventListener("htmx:configRequest", ({ detail: { elt, path, formData } }) => {
  if (path.includes("/approve")) {
    approvedWith = { ticked_on: [byId("item")?.dataset.id], also: formData.getAll("also") };
  }
  if (elt.id !== "undo") return;
  for (const [name, values] of Object.entries(approvedWith)) for (const value of values) formData.append(name, value);
});

// When a bulk job ends, the list is loaded again. The open item stays, unless it has left the list.
document.addEventListener("htmx:load", ({ target }) => {
  if (target.matches("#bulk-job[data-finished]")) byId("reload-list").click();
  // After the list's request has ended, or htmx would drop this one for it.
  if (target.matches(".queue") && !openRow()) setTimeout(() => byId("reload-desk").click());
});

// Such a reload is given up if it would take away ticks or typing, also those begun while it loaded.
for (const name of ["htmx:beforeRequest", "htmx:beforeOnLoad"]) {
  document.addEventListener(name, (event) => {
    const { elt, target } = event.detail;
    if (!elt.matches("[data-reload]")) return;
    const typing = document.activeElement.matches("#item :is(textarea, input, select)");
    if (document.querySelector(".row > :checked") || (typing && target.id === "work")) event.preventDefault();
  });
}

document.addEventListener("htmx:configRequest", ({ detail: { elt, parameters } }) => {
  if (elt.id === "reload-list" && byId("open-item")) parameters.item = byId("open-item").value;
});

showOpenItem();
