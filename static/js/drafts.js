// Saves typing on the server. Until the server has it, the browser keeps a copy that outlives
// a reload, a dropped connection and an ended login.

import { csrfToken, reportFailure } from "./requests.js";

const SAVE_AFTER_MS = 500;
const RETRY_AFTER_MS = 5000;
const form = () => document.querySelector("#decision:has(#answer)");
const storageKey = (editor) => `goldloop-draft:${editor.dataset.draftKey}`;
const textOf = (editor) => JSON.stringify({ question: editor.elements.question.value, answer: editor.elements.answer.value });

// Also for drafts that the server has: a page that was already on its way may not show them yet.
const typedHere = new Map();
const timers = new Map();
let saving = Promise.resolve();

function locally(action, ...values) {
  try {
    return localStorage[action](...values);
  } catch {
    return null;
  }
}

export function isUntouched() {
  return !("hasDraft" in form().dataset) && !typedHere.has(storageKey(form()));
}

function showState(key, words, unsaved = false) {
  if (!form() || storageKey(form()) !== key) return;
  const state = document.getElementById("draft-state");
  state.textContent = words;
  state.classList.toggle("unsaved", unsaved);
  document.getElementById("discard-draft").hidden = false;
}

async function save(key, url) {
  const text = typedHere.get(key);
  if (!text) return;
  const request = { method: "POST", headers: { "X-CSRF-Token": csrfToken(), "HX-Request": "true" } };
  const response = await fetch(url, { ...request, body: new URLSearchParams(JSON.parse(text)) }).catch(() => null);
  if (typedHere.get(key) !== text) return;
  if (response?.ok) {
    locally("removeItem", key);
    return showState(key, "Draft saved");
  }
  showState(key, "Not saved yet. Kept in this browser", true);
  if (response) reportFailure(response.status, (name) => response.headers.get(name), await response.text());
  if (!response || response.status === 401 || response.status >= 500) schedule(key, url, RETRY_AFTER_MS);
}

function schedule(key, url, delay) {
  clearTimeout(timers.get(key));
  // One at a time, so that an older text never arrives after a newer one.
  timers.set(key, setTimeout(() => (saving = saving.then(() => save(key, url))), delay));
}

function remember(editor) {
  const key = storageKey(editor);
  typedHere.set(key, textOf(editor));
  locally("setItem", key, textOf(editor));
  showState(key, "Saving…");
  schedule(key, editor.dataset.draftUrl, SAVE_AFTER_MS);
}

function restore() {
  const editor = form();
  const text = editor && (typedHere.get(storageKey(editor)) ?? locally("getItem", storageKey(editor)));
  if (!text || text === textOf(editor)) return;
  for (const [name, value] of Object.entries(JSON.parse(text))) editor.elements[name].value = value;
  remember(editor);
}

document.addEventListener("input", ({ target }) => {
  if (target.matches("#decision textarea")) remember(target.form);
});

// A decision takes the editor's text along, and discarding is meant to lose it.
document.addEventListener("htmx:beforeSwap", ({ detail: { xhr, requestConfig } }) => {
  const tookText = requestConfig.formData.has("seen_status") && requestConfig.target.matches("#work, #item");
  if (!tookText || xhr.status !== 200 || !form()) return;
  typedHere.delete(storageKey(form()));
  locally("removeItem", storageKey(form()));
});

document.addEventListener("htmx:load", ({ target }) => target.matches("#work, #item") && restore());
restore();
