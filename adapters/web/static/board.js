// The overview and a cell's own page: their live part, their buttons and the order form.
import { act, say } from "./actions.js";
import { keepLive } from "./live.js";

const { cell, machine, zone } = document.body.dataset;
const live = document.getElementById("live");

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
keepLive(live, "/live?" + new URLSearchParams(Object.entries({ cell, machine }).filter(([, name]) => name)), fitLabels);
