// <goldloop-feedback>: thumbs and a short reason form for one chatbot answer.
(() => {
  "use strict";
  const TAG = "goldloop-feedback";
  if (customElements.get(TAG)) return;

  const SERVER = document.currentScript?.src.replace(/\/[^/?#]*([?#].*)?$/, "");
  const RETRY_SECONDS = [0.5, 1, 2, 4, 8];
  // 0 is no reply; 404 is a message that is not recorded yet.
  const RETRIED = [0, 404, 429, 502, 503, 504];
  const FAILURES = { 0: "offline", 401: "expired", 429: "busy" };
  const LABELS = {
    group: "Rate this answer",
    positive: "Helpful",
    negative: "Not helpful",
    "ask-positive": "What was good about it?",
    "ask-negative": "What was wrong?",
    optional: "(optional)",
    comment: "Add a comment",
    edit: "Edit comment",
    send: "Send",
    cancel: "Cancel",
    sending: "Sending…",
    thanks: "Thanks for your feedback.",
    noted: "Thanks for the details.",
    withdrawn: "Feedback withdrawn.",
    required: "Please give a reason.",
    failed: "Not saved. Please try again.",
    offline: "No connection. Please try again.",
    expired: "Not saved: your session has expired.",
    busy: "Not saved. Please try again later.",
    origin: "Not saved: this site is not allowed to send feedback.",
  };
  const THUMB = "M3 11h3v9H3zM9 11l3.5-7.5c1.7 0 2.6 1.3 2.2 3L14 9.5h5a2 2 0 0 1 2 2.4l-1.4 6.5a2 2 0 0 1-2 1.6H9z";

  // No markup strings and no <style>: a strict CSP refuses both.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(`
    :host { display: block; font-size: 0.875rem; line-height: 1.4;
      --_accent: var(--goldloop-accent, color-mix(in srgb, #5b63f0 62%, currentColor));
      --_radius: var(--goldloop-radius, 8px); }
    :host([hidden]), [hidden] { display: none !important; }
    [role=group], .actions { display: flex; align-items: center; gap: 2px; }
    button, textarea { font: inherit; color: inherit; background: none; border: 1px solid transparent;
      border-radius: var(--_radius); box-sizing: border-box; }
    button { min-height: 32px; padding: 0 10px; cursor: pointer; }
    button:enabled:hover, [part=send] { background: color-mix(in srgb, currentColor 10%, transparent); }
    button:disabled { opacity: 0.4; cursor: default; }
    :focus-visible { outline: 2px solid var(--_accent); outline-offset: 1px; }
    [part~=thumb] { flex: none; display: grid; place-items: center; width: 32px; padding: 0; }
    svg { width: 18px; height: 18px; fill: none; stroke: currentColor; stroke-width: 1.6;
      stroke-linejoin: round; opacity: 0.75; }
    [part~=negative] svg { rotate: 180deg; }
    [aria-pressed=true] svg { fill: currentColor; opacity: 1; }
    .chosen { background: color-mix(in srgb, currentColor 10%, transparent); }
    [aria-pressed=true], .chosen, [part=send], [part=comment] { color: var(--_accent); }
    [role=status]:not(:empty) { padding: 0 6px; opacity: 0.85; }
    .error { color: var(--goldloop-error, color-mix(in srgb, #f0392e 62%, currentColor)); }
    [part=form] { display: grid; gap: 6px; max-width: 28rem; margin-top: 6px; }
    textarea { width: 100%; padding: 8px 10px; resize: vertical;
      border-color: color-mix(in srgb, currentColor 45%, transparent); }
    [part=send] { padding: 0 14px; font-weight: 600; border-color: currentColor; }
    @media (pointer: coarse) {
      button { min-height: 44px; min-width: 44px; }
      textarea { font-size: 16px; }
    }`);

  function make(tag, attributes, ...children) {
    const node = ["svg", "path"].includes(tag)
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const name in attributes) node.setAttribute(name, attributes[name]);
    node.append(...children);
    return node;
  }

  // Storage may be blocked, and a token may be unreadable.
  function quietly(action) {
    try {
      return action();
    } catch {}
  }

  const randomId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");
  const newVisitor = `visitor-${randomId()} ${randomId()}`;
  const storedVisitor = () => quietly(() => localStorage.getItem(TAG));
  const claimsOf = (token) =>
    quietly(() => JSON.parse(atob(token.split(".")[1].replace(/-/g, "+").replace(/_/g, "/"))));

  async function call({ server, token, project }, method, path, body) {
    const [user, device] = (storedVisitor() || newVisitor).split(" ");
    const headers = token
      ? { authorization: `Bearer ${token}` }
      : { "x-user-id": user, "x-device-id": device, "x-platform": "web", "x-project": project };
    try {
      const reply = await fetch(`${server}/feedback${path}`, {
        method,
        headers: { ...headers, "content-type": "application/json" },
        body: JSON.stringify(body),
        credentials: "omit",
        signal: AbortSignal.timeout(15000),
      });
      const { ok, status } = reply;
      if (reply.headers.has("x-origin-not-allowed")) {
        return { status, failure: "origin", data: { detail: `Add ${location.origin} under Settings → Voters` } };
      }
      return { ok, status, data: await reply.json().catch(() => null), wait: +reply.headers.get("retry-after") };
    } catch {
      return { status: 0 };
    }
  }

  const ownVote = ({ id }) => `/message/${encodeURIComponent(id)}`;
  const configs = {};
  // A long chat asks only about the answers that come into view.
  const inView = new IntersectionObserver((entries) => {
    for (const entry of entries) if (entry.isIntersecting) entry.target.refresh();
  });

  // The page's shortcuts cannot tell that someone is typing in a form, so its keys stop early.
  const formKeys = new WeakMap();
  const takeKeys = (target) => ["keydown", "keypress", "keyup"].forEach((type) =>
    target.addEventListener(type, (event) => event.composedPath().forEach((node) => formKeys.get(node)?.(event)), true));
  takeKeys(window);

  customElements.define(TAG, class extends HTMLElement {
    static observedAttributes = [
      "message-id", "token", "project", "server", ...Object.keys(LABELS).map((key) => `label-${key}`),
    ];
    #parts = {};
    // One user's dealings with one message. A late reply changes only the state that asked.
    #state = {};

    constructor() {
      super();
      const part = (tag, name, attributes, ...children) =>
        (this.#parts[name] = make(tag, { part: name, ...attributes }, ...children));
      const button = (name, onclick, ...rest) => Object.assign(part("button", name, ...rest), { onclick });
      const thumb = (type) => button(
        type,
        // The second half of a double click would withdraw the vote.
        (event) => event.detail > 1 || this.#press(type),
        { part: `thumb ${type}` },
        make("svg", { viewBox: "0 0 24 24", "aria-hidden": true }, make("path", { d: THUMB })),
      );
      const root = this.attachShadow({ mode: "open" });
      root.adoptedStyleSheets = [sheet];
      root.append(
        part("div", "group", { role: "group" }, thumb("positive"), thumb("negative"),
          part("span", "status", { role: "status", id: "status" }),
          button("comment", () => this.#ask(this.#state.vote.feedback_type))),
        part("div", "form", {},
          part("label", "prompt", { for: "reason" }),
          part("textarea", "reason", { id: "reason", rows: 2, maxlength: 4096, dir: "auto", "aria-describedby": "status" }),
          make("div", { class: "actions" },
            button("send", () => this.#submit()), button("cancel", () => this.#close()))),
      );
      const { form } = this.#parts;
      formKeys.set(form, (event) => {
        if (event.key === "Tab") return;
        event.stopPropagation();
        if (event.type !== "keydown" || event.isComposing) return;
        if (event.key === "Escape") this.#close();
        if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) this.#submit();
      });
      // The window cannot see into a closed shadow root.
      takeKeys(form);
    }

    connectedCallback() {
      this.attributeChangedCallback();
    }

    disconnectedCallback() {
      inView.unobserve(this);
    }

    attributeChangedCallback() {
      const [id, token, project, own] = ["message-id", "token", "project", "server"]
        .map((name) => this.getAttribute(name));
      const server = own?.replace(/\/$/, "") ?? SERVER;
      const claims = claimsOf(token);
      const scope = `${server} ${token ? claims?.aud : project}`;
      const key = JSON.stringify([scope, id, claims?.sub, claims?.device_id]);
      if (key !== this.#state.key) this.#state = { key, scope, id, server };
      const state = this.#state;
      const renewed = token !== state.token;
      Object.assign(state, { token, project, ready: id && (token || project) });
      if (renewed && state.refused) this.#send({ ...state.refused, resent: true });
      if (state.ready && !state.loaded && this.isConnected) inView.observe(this);
      this.#draw();
    }

    // Read the user's vote from the server.
    async refresh() {
      inView.unobserve(this);
      const state = this.#state;
      if (!state.ready) return;
      const { scope, queue } = state;
      configs[scope] ??= call(state, "GET", "/config").then(({ ok, data }) => {
        configs[scope] = ok ? data : null;
      });
      if (!state.token && !storedVisitor()) return;
      // A vote that is on its way would be missing from the reply.
      await queue;
      const { ok, data } = await call(state, "GET", ownVote(state));
      state.loaded = ok;
      if (ok && queue === state.queue) state.vote = data;
      this.#draw();
    }

    #requires(type) {
      return this.#state.demanded === type || !!configs[this.#state.scope]?.[`require_reason_${type}`];
    }

    #press(type) {
      const state = this.#state;
      if (state.sending?.type === type) return;
      if (!state.sending && state.vote?.feedback_type === type) this.#send({ type: null });
      else if (this.#requires(type)) this.#ask(type);
      else {
        this.#send({ type });
        // Not after the reply: by then the form would push another thumb from under the pointer.
        if (type === "negative") this.#ask(type);
      }
    }

    #ask(type) {
      const state = this.#state;
      const { reason } = this.#parts;
      if (state.asking !== type) reason.value = (state.vote?.feedback_type === type && state.vote.reason) || "";
      if (this.#requires(type)) state.status = null;
      state.asking = type;
      const focused = this.shadowRoot.activeElement;
      this.#draw();
      // A slow reply must not pull the cursor out of the chat box.
      if (focused) reason.focus();
    }

    #close() {
      const state = this.#state;
      if (this.#parts.form.matches(":focus-within")) this.#parts[state.asking].focus();
      state.asking = null;
      // Cancel drops the reason, not a vote that was cast without one.
      if (state.refused?.reason) state.refused = null;
      if (state.status === "required") state.status = null;
      this.#draw();
    }

    #submit() {
      const state = this.#state;
      const type = state.asking;
      const reason = this.#parts.reason.value.trim();
      if (!reason && this.#requires(type)) {
        state.status = "required";
        this.#draw();
        this.#parts.reason.focus();
      } else if (state.sending?.reason !== reason) this.#send({ type, reason });
    }

    // Requests go out one at a time, so the last wish is the one that stands.
    #send(wish) {
      const state = this.#state;
      if (state.asking !== wish.type) this.#close();
      Object.assign(state, { sending: wish, refused: null, status: "sending" });
      if (!state.token && !storedVisitor()) quietly(() => localStorage.setItem(TAG, newVisitor));
      const [question, answer] = ["question", "answer"].map((name) => this.getAttribute(name));
      const body = { message_id: state.id, feedback_type: wish.type, reason: wish.reason };
      if (question && answer) Object.assign(body, { question, answer });
      const deliver = async () => {
        for (let tries = 0; state.sending === wish; tries++) {
          const { token } = state;
          const reply = await (wish.type ? call(state, "POST", "", body) : call(state, "DELETE", ownVote(state)));
          if (reply.status === 401 && token !== state.token) continue;
          const seconds = Math.max(RETRY_SECONDS[tries], reply.wait || 0);
          if (reply.failure || !(RETRIED.includes(reply.status) && seconds <= 10)) return this.#settle(state, wish, reply);
          await new Promise((resume) => setTimeout(resume, seconds * 1000));
        }
      };
      state.queue = Promise.resolve(state.queue).then(deliver);
      this.#draw();
    }

    #settle(state, wish, { ok, status, data, failure = FAILURES[status] }) {
      const { type, reason } = wish;
      const demanded = status === 400 && /^A reason is required/.test(data?.detail);
      if (ok) state.vote = data;
      if (demanded) state.demanded = type;
      if (state.sending === wish) {
        state.sending = null;
        // Only once: a page that answers each refusal with another bad token would never stop.
        state.refused = status === 401 && !wish.resent && wish;
        state.error = !ok;
        state.status = !ok ? failure || "failed" : !type ? "withdrawn" : reason ? "noted" : "thanks";
        if (state === this.#state) {
          if (ok && "reason" in wish) this.#close();
          else if (demanded) this.#ask(type);
        }
      }
      this.#draw();
      if (demanded) return;
      const detail = ok
        ? { messageId: state.id, type, reason: reason || null, id: data?.id ?? null }
        : { messageId: state.id, type, status, message: data?.detail ?? "No usable reply from the server" };
      this.dispatchEvent(new CustomEvent(`goldloop:${ok ? "vote" : "error"}`, { detail, bubbles: true, composed: true }));
    }

    #draw() {
      const { ready, vote, asking, sending, status, error } = this.#state;
      const parts = this.#parts;
      const label = (key) => this.getAttribute(`label-${key}`) ?? LABELS[key];
      // Writing the same words again would make a screen reader repeat them.
      const write = (name, text) => parts[name].textContent === text || (parts[name].textContent = text);
      for (const type of ["positive", "negative"]) {
        const thumb = parts[type];
        thumb.disabled = !ready;
        thumb.title = thumb.ariaLabel = label(type);
        thumb.ariaPressed = vote?.feedback_type === type;
        thumb.classList.toggle("chosen", (sending?.type ?? asking) === type);
      }
      parts.group.ariaLabel = label("group");
      write("status", status ? label(status) : "");
      parts.status.classList.toggle("error", status === "required" || !!(error && !sending));
      write("comment", label(vote?.reason ? "edit" : "comment"));
      parts.comment.hidden = !vote || asking || sending;
      parts.form.hidden = !asking;
      if (!asking) return;
      const required = (parts.reason.required = this.#requires(asking));
      write("prompt", `${label(`ask-${asking}`)} ${required ? "" : label("optional")}`);
      for (const name of ["send", "cancel"]) write(name, label(name));
    }
  });
})();
