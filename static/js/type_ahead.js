// A box that takes typing while the field that it is meant for is still loading. It is a real text
// box, so Backspace, pasting and input methods work, and no letter runs as a shortcut.

const EMPTY_STAYS_MS = 1000;

export function openBox() {
  const label = document.createElement("label");
  const box = document.createElement("textarea");
  label.className = "type-ahead";
  label.append("There was no field for this text. Copy it if you need it, then press Esc.", box);
  box.placeholder = " ";
  document.body.append(label);
  box.focus();
  return box;
}

// Moves the text to the field that has the focus, or strands it if there is none.
export function deliver(box) {
  const field = document.activeElement;
  if (!field.matches("main :is(textarea, input, select)")) return strand(box);
  box.parentElement.remove();
  // A line break in a one-line field would submit its form.
  const text = field.matches("input") ? box.value.replaceAll("\n", " ") : box.value;
  if (text) document.execCommand("insertText", false, text);
}

// The box shows its text and keeps the focus, since the person may still be typing.
export function strand(box) {
  const close = () => box.parentElement.remove();
  if (document.activeElement !== box) return close();
  box.parentElement.classList.add("stranded");
  box.addEventListener("blur", () => setTimeout(() => document.activeElement !== box && close()));
  setTimeout(() => box.value || close(), EMPTY_STAYS_MS);
}
