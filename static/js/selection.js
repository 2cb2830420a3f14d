// Ticking rows for a bulk action.

const byId = (id) => document.getElementById(id);
const ticks = () => [...document.querySelectorAll(".row > input")];

function countTicks() {
  const ticked = ticks().filter((box) => box.checked).length;
  const all = ticked === ticks().length;
  if (!all && byId("everything")) byId("everything").checked = false;
  byId("ticked-count").value = byId("everything")?.checked ? "All" : ticked;
  byId("select-all").checked = all;
  byId("select-all").indeterminate = ticked > 0 && !all;
}

document.addEventListener("change", ({ target }) => {
  if (target.id === "select-all") for (const box of ticks()) box.checked = target.checked;
  if (target.matches("#select-all, #everything, .row > input")) countTicks();
});
