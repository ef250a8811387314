// Keeps the page live, says so when it is not, and sends actions. The server draws, and escapes, all of the HTML.
import { act, say } from "./actions.js";

const STALE_AFTER_MS = 6000;
const { cell, machine, zone } = document.body.dataset;
const [live, stale] = ["live", "stale"].map((id) => document.getElementById(id));
let heard = Date.now();
let connected = 0;
let source, pending, pressing;

// Only the browser knows how wide text is. An id that does not fit keeps its end, which is where ids differ.
function fitLabels() {
  for (const text of live.querySelectorAll(".bar text:not(.detail)")) {
    const label = (text.dataset.label ??= text.textContent);
    const [, mark, id] = label.match(/^(! )?(.*)$/s);
    const room = text.previousElementSibling.getBBox().width - 11;
    text.textContent = label;
    for (let cut = 1; text.textContent && text.getComputedTextLength() > room; cut++) {
      text.textContent = cut < id.length - 1 ? `${mark ? "!" : ""}…${id.slice(cut)}` : mark && text.textContent !== "!" ? "!" : "";
    }
  }
  for (const row of live.querySelectorAll(".gantt > svg")) {
    let taken = -Infinity;
    for (const due of row.querySelectorAll(".due")) {
      const box = due.getBBox();
      due.style.visibility = box.x < taken ? "hidden" : "";
      if (box.x >= taken) taken = box.x + box.width + 6;
    }
  }
}

function draw() {
  // A button that is replaced between press and release would lose the click, or give it to another order.
  if (!pending || pressing) return;
  const open = [...live.querySelectorAll("details[open]")].map((details) => details.id);
  const focused = live.contains(document.activeElement) && document.activeElement.outerHTML;
  live.innerHTML = pending;
  pending = null;
  fitLabels();
  open.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
  if (focused) [...live.querySelectorAll("a, button, summary")].find((each) => each.outerHTML === focused)?.focus({ preventScroll: true });
}

function connect() {
  source?.close();
  connected = Date.now();
  source = new EventSource("/live?" + new URLSearchParams(Object.entries({ cell, machine }).filter(([, name]) => name)));
  source.onmessage = (event) => {
    heard = Date.now();
    pending = JSON.parse(event.data) ?? pending;
    draw();
  };
}

function watch() {
  const silent = Date.now() - heard;
  stale.hidden = silent < STALE_AFTER_MS;
  stale.textContent = `⚠ Stale: nothing from the dispatcher for ${Math.round(silent / 1000)} s. Trying again…`;
  document.body.classList.toggle("stale", !stale.hidden);
  if (!stale.hidden && Date.now() - connected > STALE_AFTER_MS / 2) connect();
}

function quoted(quote) {
  if (!quote.planned_end) return `No date for order ${quote.order}: ${quote.blocked}.`;
  // Rounded up, because a date is typed in as it is shown.
  const minute = (time) => new Date(Math.ceil(Date.parse(time) / 60000) * 60000);
  const shown = (time) => minute(time).toLocaleString([], { timeZone: zone, dateStyle: "medium", timeStyle: "short" });
  const plan = `would be done by ${shown(quote.planned_end)}, and add ${quote.added_penalty.toFixed(1)} in penalties to the others`;
  return `Order ${quote.order} ${plan}. Promise ${shown(quote.promise)}, to be on time nine times in ten.`;
}

async function send(type, fields) {
  if (type === "order.cancelled" && !confirm(`Cancel order ${fields.order}?`)) return;
  const result = await act(type, fields);
  say(result.quote ? quoted(result.quote) : (result.reason ?? "Done."), result.status !== "accepted");
}

live.addEventListener("click", ({ target }) => {
  if (!target.dataset.type) return;
  // Until the answer has come, a second tap would be a second event.
  target.disabled = true;
  send(target.dataset.type, JSON.parse(target.dataset.fields)).finally(() => (target.disabled = false));
});
live.addEventListener("pointerdown", () => (pressing = true));
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => setTimeout(() => ((pressing = false), draw()), 50));
document.getElementById("new-order")?.addEventListener("submit", (event) => {
  event.preventDefault();
  const only = event.submitter.dataset.only;
  const fields = [...new FormData(event.target)].filter(([name, value]) => value && (!only || name === only));
  const { due_time: dueTime, ...order } = Object.fromEntries(fields);
  // A time with no date is sent as it is, so that the answer says what is wrong with it.
  if (dueTime) order.due = order.due ? `${order.due}T${dueTime}` : dueTime;
  try {
    if (order.steps) order.steps = JSON.parse(order.steps);
  } catch (error) {
    return say(`steps: not valid JSON: ${error.message}`, true);
  }
  send(event.submitter.value, order);
});
addEventListener("resize", fitLabels);
fitLabels();
connect();
setInterval(watch, 500);
