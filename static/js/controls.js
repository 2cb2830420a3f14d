// Menus that close when left, and copy buttons.

export function closeMenus(except) {
  for (const menu of document.querySelectorAll("details.menu[open]")) {
    if (!menu.contains(except)) menu.open = false;
  }
}

export function openMenu(id, focused) {
  const menu = document.getElementById(id);
  if (!menu) return;
  closeMenus(menu);
  menu.open = true;
  menu.querySelector(focused).focus();
}

async function copy(button) {
  const code = button.closest(".copyable").querySelector("code");
  const label = button.querySelector("span");
  getSelection().selectAllChildren(code);
  try {
    await navigator.clipboard.writeText(code.textContent);
    label.textContent = "Copied";
  } catch {
    // Without https there is no clipboard, but the text is ready for Ctrl+C.
    label.textContent = "Selected";
  }
  setTimeout(() => (label.textContent = "Copy"), 2000);
}

document.addEventListener("click", ({ target }) => {
  closeMenus(target.closest(".menu-items > button") ? null : target);
  const button = target.closest("[data-copy]");
  if (button) copy(button);
});

// A row of tabs that scrolls on a phone starts with the current one in view.
document.querySelector(".tabs [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
