// Changing a text box for the person who types in it.

// Ctrl+Z takes the change back. That needs the focus, so a hidden box only gets its new value.
export function retype(field, text) {
  field.focus();
  field.select();
  if (document.activeElement !== field || !document.execCommand("insertText", false, text)) setText(field, text);
}

export function setText(field, text) {
  field.value = text;
  field.dispatchEvent(new Event("input", { bubbles: true }));
}
