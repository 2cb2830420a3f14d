// Every shortcut, in one table. An action is what a page registers under that name, or else a
// click on the element with that data-action.

import { closeMenus } from "./controls.js";

const SHORTCUTS = [
  { key: "j", action: "next", label: "Next item" },
  { key: "k", action: "previous", label: "Previous item" },
  { key: "a", action: "approve", label: "Approve", decides: true },
  { key: "e", action: "edit", label: "Edit the answer" },
  { key: "Enter", withModifier: true, shown: "Ctrl/⌘ ↵", action: "approve", label: "Approve, from the editor", decides: true },
  { key: "s", action: "suggest", label: "Suggest an answer" },
  { key: "i", action: "use-suggestion", label: "Put the suggestion in the editor" },
  { key: "d", action: "dismiss", label: "Dismiss", decides: true },
  { key: "D", shown: "Shift D", action: "note", label: "Dismiss with a note" },
  { key: "r", action: "reopen", label: "Restore or reopen", decides: true },
  { key: "u", action: "undo", label: "Undo" },
  { key: "x", action: "tick", label: "Select for a bulk action" },
  { key: "/", action: "search", label: "Search" },
  { key: "Escape", whileTyping: true, shown: "Esc", action: "leave", label: "Leave the field" },
  { key: "?", action: "help", label: "Show this list" },
];

const actions = {
  search: () => document.getElementById("search")?.select(),
  leave: () => (document.activeElement?.blur(), closeMenus()),
  help: showHelp,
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
  const rows = SHORTCUTS.flatMap(({ key, shown, label }) => [
    element("dt", label),
    element("dd", element("kbd", shown ?? key.toUpperCase())),
  ]);
  dialog?.querySelector("dl").replaceChildren(...rows);
  dialog?.showModal();
}

function shortcutFor(event) {
  if (event.altKey || event.isComposing || document.querySelector("dialog[open]")) return;
  const typing = event.target.closest("textarea, select, input:not([type=checkbox])");
  const modifier = event.ctrlKey || event.metaKey;
  if (modifier && typing && !typing.closest("#decision")) return;
  // Caps Lock must not turn one shortcut into another.
  const key = event.key.length === 1 && !event.shiftKey ? event.key.toLowerCase() : event.key;
  return SHORTCUTS.find((s) => s.key === key && modifier === !!s.withModifier && (!typing || modifier || s.whileTyping));
}

document.addEventListener("keydown", (event) => {
  const shortcut = event.key && shortcutFor(event);
  if (!shortcut) return;
  event.preventDefault();
  const moves = ["next", "previous"].includes(shortcut.action);
  if (event.repeat && (held || !moves)) return;
  if (!(held && shortcut.decides)) run(shortcut.action);
});

document.addEventListener("click", ({ target }) => {
  const action = target.closest("[data-run]")?.dataset.run;
  if (action) run(action);
});
