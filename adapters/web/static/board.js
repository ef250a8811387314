// The overview and a cell's own page: their live part and their buttons.
import { act, say } from "./actions.js";
import { keepLive } from "./live.js";

const { cell } = document.body.dataset;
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

async function send(type, fields) {
  if (type === "order.cancelled" && !confirm(`Cancel order ${fields.order}?`)) return;
  const result = await act(type, fields);
  say(result.reason ?? "Done.", result.status !== "accepted");
}

live.addEventListener("click", ({ target, detail }) => {
  // By the second click of a double click, another order's row may have moved under the pointer.
  if (!target.dataset.type || detail > 1) return;
  // Until the answer has come, a second tap would be a second event.
  target.disabled = true;
  send(target.dataset.type, JSON.parse(target.dataset.fields)).finally(() => (target.disabled = false));
});
addEventListener("resize", fitLabels);
fitLabels();
keepLive(live, "/live?" + new URLSearchParams(cell ? { cell } : {}), fitLabels);
