// The Answers page moves like the inbox. A mark redraws only the open answer, so its row follows here.

import { openRow } from "./desk.js";

document.addEventListener("htmx:load", ({ target }) => {
  const badge = target.id === "item" && openRow()?.querySelector(".marked");
  if (badge) badge.hidden = !("marked" in target.dataset);
});
