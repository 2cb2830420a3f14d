// A long answer pushes the related examples and questions out of sight. A button then says that they are there.

const byId = (id) => document.getElementById(id);

const watcher = new IntersectionObserver((entries) => {
  const { target: title, isIntersecting, boundingClientRect } = entries.at(-1);
  if (!title.isConnected) return;
  const isAbove = boundingClientRect.top < document.querySelector(".item-body").getBoundingClientRect().top;
  byId("related-cue").firstElementChild.textContent = title.textContent.trim();
  byId("related-cue").hidden = isIntersecting || isAbove;
}, { threshold: 0.9 });

document.addEventListener("htmx:load", ({ target }) => {
  if (target.id !== "related") return;
  watcher.disconnect();
  watcher.observe(target.querySelector(".related-title"));
});

document.addEventListener("click", ({ target }) => {
  if (target.closest("#related-cue")) byId("related").scrollIntoView({ block: "nearest" });
});
