// Each element with a data-source is fetched again and again. The page says so when that stops working.
"use strict";

const GRACE_MS = 6000;
const TIMEOUT_MS = 30000;
const parts = [...document.querySelectorAll("[data-source]")].map((element) => ({
  element,
  everyMs: 1000 * element.dataset.every,
  // The wall clock, since performance.now() may stand still while a phone sleeps.
  askedAt: Date.now(),
  answeredAt: Date.now(),
  busy: false,
  html: "",
}));

// Changes only what differs, so that focus, selected text, open folds and the scroll position stay.
function update(old, fresh) {
  const olds = [...old.childNodes];
  const freshes = [...fresh.childNodes];
  freshes.forEach((node, k) => {
    const was = olds[k];
    if (!was) return old.append(node);
    if (was.nodeName === "DETAILS" && node.nodeName === "DETAILS") node.open = was.open;
    if (was.isEqualNode(node)) return;
    if (was.cloneNode(false).isEqualNode(node.cloneNode(false))) update(was, node);
    else was.replaceWith(node);
  });
  olds.slice(freshes.length).forEach((node) => node.remove());
}

async function refresh(part) {
  part.busy = true;
  part.askedAt = Date.now();
  try {
    const response = await fetch(part.element.dataset.source, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const html = await response.text();
    // A proxy's error or sign-in page is no answer.
    if (!response.ok || response.headers.get("Kods-Page") === null) return;
    if (html !== part.html) {
      const template = document.createElement("template");
      template.innerHTML = part.html = html;
      update(part.element, template.content);
    }
    part.answeredAt = Date.now();
  } catch {
    // `judge` tells of it, if it lasts.
  } finally {
    part.busy = false;
    judge();
  }
}

function judge() {
  const late = parts.filter((part) => Math.abs(Date.now() - part.answeredAt) > part.everyMs + GRACE_MS);
  const bar = document.getElementById("unreachable");
  bar.hidden = !late.length;
  if (late.length) {
    const since = new Date(Math.min(...late.map((part) => part.answeredAt))).toISOString();
    const text = `No answer from kods web. What follows is from ${since.slice(0, 10)} ${since.slice(11, 19)} UTC.`;
    if (bar.lastChild.textContent !== text) bar.lastChild.textContent = text;
  }
  const title = document.querySelector("[data-title]").dataset.title;
  document.title = late.length ? title.replace(/^[^·]*/, "NOT UPDATING ") : title;
}

function tick() {
  const due = parts.filter((part) => !part.busy && Math.abs(Date.now() - part.askedAt) >= part.everyMs);
  due.forEach(refresh);
  // A background tab's timers may run but once a minute. Its title is judged by the answer, not by that pause.
  if (!document.hidden || !due.length) judge();
}

document.addEventListener("visibilitychange", tick);
setInterval(tick, 500);
judge();
