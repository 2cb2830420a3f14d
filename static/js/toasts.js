// Results fade by themselves. A failure stays until it is closed, or something succeeds.

const RESULT_MS = 6000;
const byId = (id) => document.getElementById(id);
let timer;

function fadeResult() {
  clearTimeout(timer);
  timer = setTimeout(() => byId("toast")?.replaceChildren(), RESULT_MS);
}

export function showFailure(message, { offerLogin = false } = {}) {
  if (!byId("failure")) return;
  byId("toast").replaceChildren();
  byId("failure-text").textContent = message;
  byId("failure-login").hidden = !offerLogin;
  byId("failure").hidden = false;
}

export function clearFailure() {
  if (byId("failure")) byId("failure").hidden = true;
}

byId("failure-close")?.addEventListener("click", clearFailure);
document.addEventListener("htmx:oobAfterSwap", ({ detail }) => detail.target.id === "toast" && fadeResult());
fadeResult();
