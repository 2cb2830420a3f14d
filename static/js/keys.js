// Every shortcut, in one table. An action is what a page registers under that name, or else a
// click on the element with that data-action.

import { closeMenus } from "./controls.js";

const SHORTCUTS = [
  { key: "j", action: "next", label: "Next item" },
  { key: "k", action: "previous", label: "Previous item" },
  { key: "J", shown: "Shift J", action: "next-topic", label: "Next topic" },
  { key: "a", action: "approve", label: "Approve", decides: true },
  { key: "e", action: "edit", label: "Edit the answer" },
  { key: "Enter", withModifier: true, shown: "Ctrl/⌘ ↵", action: "approve", label: "Approve, from the editor", decides: true },
  { key: "o", action: "approve-separately", label: "Save as a new example", decides: true },
  { key: "y", action: "confirm", label: "Confirm, when asked", decides: true },
  { key: "l", action: "keep", label: "Leave the approved answer, when asked", decides: true },
  { key: "p", action: "replace-details", label: "Replace personal details and citation markers" },
  { key: "s", action: "suggest", label: "Suggest an answer" },
  { key: "i", action: "use-suggestion", label: "Put the suggestion in the editor" },
  { key: "b", action: "use-best-liked", label: "Put the topic’s best-liked answer in the editor" },
  { key: "f", action: "first-phrasing", label: "Go to the proposed phrasings: ↓ ↑ move, Space ticks" },
  { key: "F", shown: "Shift F", action: "tick-all", label: "Tick all the topic’s other questions" },
  { key: "w", action: "reword", label: "Have the model reword the question" },
  { key: "d", action: "dismiss", label: "Dismiss", decides: true },
  { key: "D", shown: "Shift D", action: "note", label: "Dismiss with a note" },
  { key: "c", action: "cause", label: "Choose a cause for the decision" },
  { key: "n", action: "team-note", label: "Write a team note" },
  { key: "r", action: "reopen", label: "Restore or reopen", decides: true },
  { key: "u", action: "undo", label: "Undo" },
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
  { key: "/", action: "search", label: "Search" },
  { key: "Escape", whileTyping: true, shown: "Esc", action: "leave", label: "Leave the field" },
  { key: "?", action: "help", label: "Show this list" },
];

// In the library's "Needs a look", these take the place of the desk's.
const LOOK_SHORTCUTS = [
  { key: "a", action: "fine", label: "It is fine as it is" },
  { key: "e", action: "open", label: "Edit the example" },
  { key: "d", action: "retire", label: "Retire the example" },
  { key: "1", shown: "1 2", action: "keep-first", label: "Keep only the first or the second" },
  { key: "2", action: "keep-second" },
  { key: "m", action: "merge-into-first", label: "Merge the two, with the first answer" },
  { key: "M", shown: "Shift M", action: "merge-into-second", label: "Merge the two, with the second answer" },
  ...SHORTCUTS.filter(({ action }) => ["next", "previous", "undo", "leave", "help"].includes(action)),
];
const ANSWER_SHORTCUTS = [
  { key: "m", action: "mark", label: "Send the answer to the inbox", decides: true },
  { key: "e", action: "correct", label: "Correct the answer", decides: true },
  { key: "u", action: "unmark", label: "Take the mark back", decides: true },
  ...SHORTCUTS.filter(({ action, scrolls }) => scrolls || ["next", "previous", "raw", "search", "leave", "help"].includes(action)),
];
const CASE_SHORTCUTS = [
  { key: "a", action: "pass", label: "The answer is right" },
  { key: "d", action: "fail", label: "The answer is wrong" },
  { key: "e", action: "open", label: "Open the example" },
  ...SHORTCUTS.filter(({ action }) => ["next", "previous", "undo", "leave", "help"].includes(action)),
];
const EXAMPLE_SHORTCUTS = [
  { key: "e", action: "edit-example", label: "Edit the answer" },
  { key: "Enter", withModifier: true, shown: "Ctrl/⌘ ↵", action: "save-example", label: "Save" },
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
let held = null;

export const register = (more) => Object.assign(actions, more);

// While the open item is being replaced, keys wait for the new one. Decisions are dropped
// instead: nobody should decide an item that they have not seen.
export function hold(isLoading) {
  if (isLoading) return void (held ??= []);
  const waiting = held ?? [];
  held = null;
  for (const action of waiting) run(action);
}

function run(action) {
  if (held) held.push(action);
  else if (actions[action]) actions[action]();
  else document.querySelector(`[data-action="${action}"]`)?.click();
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
  return target.closest(".menu, .answer-view, .item-banner") || (key === " " && target.closest("button, summary, input"));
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
  const shortcut = event.key && shortcutFor(event);
  if (!shortcut || (shortcut.scrolls && browserHandles(event))) return;
  event.preventDefault();
  const moves = shortcut.scrolls || ["next", "previous"].includes(shortcut.action);
  if (event.repeat && (held || !moves)) return;
  if (!(held && shortcut.decides)) run(shortcut.action);
});

document.addEventListener("click", ({ target }) => {
  const action = target.closest("[data-run]")?.dataset.run;
  if (action) run(action);
});
