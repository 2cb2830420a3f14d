// Every shortcut, in one table. An action is what a page registers under that name, or else a
// click on the element with that data-action.
//
// A key acts on the item that the person saw. While the next one loads, keys wait for it, and those
// that decide are dropped. A row of the table can say:
//   decides      it settles or undoes something
//   opensField   what is typed after it is text for that field
//   fillsField   it changes a field's text, after which keys are still shortcuts
//   bulk         the id of the button that it presses instead while rows are ticked

import { closeMenus } from "./controls.js";
import { deliver, openBox, strand } from "./type_ahead.js";

const SHORTCUTS = [
  { key: "j", action: "next", label: "Next item" },
  { key: "k", action: "previous", label: "Previous item" },
  { key: "J", shown: "Shift J", action: "next-topic", label: "Next topic" },
  { key: "a", action: "approve", label: "Press the main button, such as Approve or Already fixed", decides: true, bulk: "bulk-approve" },
  { key: "e", action: "edit", label: "Edit the answer", opensField: true },
  { key: "Enter", withModifier: true, shown: "Ctrl/⌘ ↵", action: "approve", label: "Approve, from the editor", decides: true },
  { key: "o", action: "approve-separately", label: "Save as a new example", decides: true },
  { key: "y", action: "confirm", label: "Confirm, when asked", decides: true },
  { key: "l", action: "keep", label: "Leave the approved answer, when asked", decides: true },
  { key: "p", action: "replace-details", label: "Replace personal details and citation markers" },
  { key: "s", action: "suggest", label: "Suggest an answer" },
  { key: "i", action: "use-suggestion", label: "Put the suggestion in the editor", fillsField: true },
  { key: "b", action: "use-best-liked", label: "Put the topic’s best-liked answer in the editor", fillsField: true },
  { key: "f", action: "first-phrasing", label: "Go to the proposed phrasings: ↓ ↑ move, Space ticks" },
  { key: "F", shown: "Shift F", action: "tick-all", label: "Tick all the topic’s other questions" },
  { key: "w", action: "reword", label: "Have the model reword the question" },
  { key: "d", action: "dismiss", label: "Dismiss", decides: true, bulk: "bulk-dismiss" },
  { key: "D", shown: "Shift D", action: "note", label: "Dismiss with a note", opensField: true },
  { key: "c", action: "cause", label: "Choose a cause for the decision", decides: true },
  { key: "n", action: "team-note", label: "Write a team note", opensField: true },
  { key: "r", action: "reopen", label: "Restore or reopen", decides: true },
  { key: "h", action: "hand-over", label: "Ask a colleague", opensField: true },
  { key: "m", action: "more", label: "Open the menu of further actions" },
  { key: "A", shown: "Shift A", action: "close-answered", label: "Close the votes that are already answered", decides: true },
  { key: "u", action: "undo", label: "Undo", decides: true },
  { key: "x", action: "tick", label: "Select for a bulk action" },
  { key: " ", shown: "Space", action: "page-down", label: "Read on", scrolls: true },
  { key: "Shift Space", shown: "Shift Space", action: "page-up", label: "Read back", scrolls: true },
  { key: "PageDown", action: "page-down", scrolls: true },
  { key: "PageUp", action: "page-up", scrolls: true },
  { key: "ArrowDown", shown: "↓ ↑", action: "line-down", label: "Scroll a few lines", scrolls: true },
  { key: "ArrowUp", action: "line-up", scrolls: true },
  { key: "1", shown: "1 2 3 4", action: "question-pane", label: "Go to the question, answer, reasons or suggestion" },
  { key: "2", action: "answer-pane" },
  { key: "3", action: "votes-pane" },
  { key: "4", action: "help-pane" },
  { key: "5", action: "example-pane", label: "Read the example at the top" },
  { key: "t", action: "raw", label: "Show the raw text" },
  { key: "/", action: "search", label: "Search", opensField: true },
  { key: "Escape", whileTyping: true, shown: "Esc", action: "leave", label: "Leave the field" },
  { key: "?", action: "help", label: "Show this list" },
];

// In the library's "Needs a look", these take the place of the desk's.
const LOOK_SHORTCUTS = [
  { key: "a", action: "fine", label: "It is fine as it is", decides: true },
  { key: "e", action: "open", label: "Edit the example" },
  { key: "d", action: "retire", label: "Retire the example", decides: true },
  { key: "1", shown: "1 2", action: "keep-first", label: "Keep only the first or the second", decides: true },
  { key: "2", action: "keep-second", decides: true },
  { key: "m", action: "merge-into-first", label: "Merge the two, with the first answer", decides: true },
  { key: "M", shown: "Shift M", action: "merge-into-second", label: "Merge the two, with the second answer", decides: true },
  ...SHORTCUTS.filter(({ action }) => ["next", "previous", "undo", "leave", "help"].includes(action)),
];
const ANSWER_SHORTCUTS = [
  { key: "m", action: "mark", label: "Send the answer to the inbox", decides: true },
  { key: "e", action: "correct", label: "Write a better answer", decides: true },
  { key: "u", action: "unmark", label: "Take the mark back", decides: true },
  ...SHORTCUTS.filter(({ action, scrolls }) => scrolls || ["next", "previous", "raw", "search", "leave", "help"].includes(action)),
];
const CASE_SHORTCUTS = [
  { key: "a", action: "pass", label: "The answer is right", decides: true },
  { key: "d", action: "fail", label: "The answer is wrong", decides: true },
  { key: "e", action: "open", label: "Open the example" },
  ...SHORTCUTS.filter(({ action }) => ["next", "previous", "undo", "leave", "help"].includes(action)),
];
const EXAMPLE_SHORTCUTS = [
  { key: "e", action: "edit-example", label: "Edit the answer" },
  { key: "Enter", withModifier: true, shown: "Ctrl/⌘ ↵", action: "save-example", label: "Save", decides: true },
  ...SHORTCUTS.filter(({ action }) => ["replace-details", "first-phrasing", "reword", "leave", "help"].includes(action)),
];
// Each is used on the page that has an element with its id.
const PAGE_SHORTCUTS = { looks: LOOK_SHORTCUTS, answers: ANSWER_SHORTCUTS, cases: CASE_SHORTCUTS, "example-fields": EXAMPLE_SHORTCUTS };
const shortcuts = () => Object.entries(PAGE_SHORTCUTS).find(([id]) => document.getElementById(id))?.[1] ?? SHORTCUTS;

const actions = {
  search: () => document.getElementById("search")?.select(),
  leave: () => (document.activeElement?.blur(), closeMenus()),
  help: showHelp,
  "edit-example": () => document.getElementById("answer").focus(),
  "save-example": () => document.getElementById("answer").form.requestSubmit(),
};
const NEXT_PAGE = Symbol("the browser is leaving this page");
// The requests that will replace what the person sees, and the keys that wait for them.
const loading = new Set();
const held = [];

export const register = (more) => Object.assign(actions, more);
const isLoading = () => loading.size > 0;

function press(shortcut) {
  if (isLoading() && shortcut.decides) return;
  const box = shortcut.opensField && document.getElementById("item") ? openBox() : null;
  held.push({ ...shortcut, box });
  runHeld();
}

// A key may start another load, which the keys after it wait for.
function runHeld() {
  while (held.length && !isLoading()) {
    const { action, bulk, fillsField, box } = held.shift();
    if (bulk && document.querySelector(".row > :checked")) document.getElementById(bulk).click();
    else if (actions[action]) actions[action]();
    else document.querySelector(`[data-action="${action}"]`)?.click();
    if (fillsField && document.activeElement.matches("textarea")) document.activeElement.blur();
    if (box) deliver(box);
  }
  held.at(-1)?.box?.focus();
}

function dropHeld() {
  for (const { box } of held.splice(0)) if (box) strand(box);
}

function showHelp() {
  const dialog = document.getElementById("shortcuts");
  const element = (tag, child) => {
    const made = document.createElement(tag);
    made.append(child);
    return made;
  };
  const rows = shortcuts().filter(({ label }) => label).flatMap(({ key, shown, label }) => [
    element("dt", label),
    element("dd", element("kbd", shown ?? key.toUpperCase())),
  ]);
  dialog?.querySelector("dl").replaceChildren(...rows);
  dialog?.showModal();
}

// A layout with another script has no Latin letters, so its keys go by their place on the keyboard.
function keyOf({ key, code, shiftKey }) {
  if (key === " ") return shiftKey ? "Shift Space" : key;
  if (/^[\p{L}\p{M}؟]+$/u.test(key) && !/\p{Script=Latin}/u.test(key)) {
    if (code === "Slash") return shiftKey ? "?" : "/";
    key = /^Key(.)$/.exec(code)?.[1] ?? key;
  }
  if (key.length > 1) return key;
  // Caps Lock must not turn one shortcut into another.
  return shiftKey ? key.toUpperCase() : key.toLowerCase();
}

// Other pages, menus and the editor's preview scroll by themselves, and Space presses a button.
function browserHandles({ key, target }) {
  if (!document.querySelector(".item-body")?.offsetParent) return true;
  return target.closest(".menu, .comparison") || (key === " " && target.closest("button, summary, input"));
}

function shortcutFor(event) {
  if (event.altKey || event.isComposing || document.querySelector("dialog[open]")) return;
  const typing = event.target.closest("textarea, select, input:not([type=checkbox])");
  const modifier = event.ctrlKey || event.metaKey;
  if (modifier && typing && !typing.closest("#decision, form:has(#example-fields)")) return;
  const key = keyOf(event);
  return shortcuts().find((s) => s.key === key && modifier === !!s.withModifier && (!typing || modifier || s.whileTyping));
}

document.addEventListener("keydown", (event) => {
  // Enter, held down, would press the next item's button too.
  if (event.repeat && event.key === "Enter" && event.target.matches("button")) event.preventDefault();
  const shortcut = event.key && shortcutFor(event);
  if (!shortcut || (shortcut.scrolls && browserHandles(event))) return;
  event.preventDefault();
  const moves = shortcut.scrolls || ["next", "previous"].includes(shortcut.action);
  if (event.repeat && (isLoading() || !moves)) return;
  if (shortcut.action === "leave") {
    // The keys after Esc are shortcuts at once, and Esc may have stopped the browser from leaving.
    actions.leave();
    if (loading.delete(NEXT_PAGE)) dropHeld();
  }
  press(shortcut);
});

// The second half of a double click would press whichever button has taken the first one's place.
document.addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button:not([data-run=next], [data-run=previous])")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);

document.addEventListener("click", ({ target, isTrusted }) => {
  const action = target.closest("[data-run]")?.dataset.run;
  if (action) press(shortcuts().find((s) => s.action === action) ?? { action });
  const keyFollowedLink = !isTrusted && target.matches("a[data-action], a[data-key]") && !target.matches("[hx-get]");
  if (keyFollowedLink) loading.add(NEXT_PAGE);
});

document.addEventListener("htmx:beforeSend", ({ detail: { xhr, elt, target } }) => {
  if (elt.matches("[data-reload]") || !target.matches("#work, #item, #content:has(#looks, #cases)")) return;
  loading.add(xhr);
  xhr.addEventListener("loadend", () => {
    loading.delete(xhr);
    if (xhr.getResponseHeader("HX-Redirect")) loading.add(NEXT_PAGE);
    // After a failure, a refusal or an abort, the item is not the one that the keys were meant for.
    if (xhr.status === 200) runHeld();
    else dropHeld();
  });
});

// Back can bring the page back as it was left.
window.addEventListener("pageshow", () => loading.delete(NEXT_PAGE) && dropHeld());
