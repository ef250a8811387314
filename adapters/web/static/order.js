// An order's page: sends its buttons' actions, and keeps it up to date.
import { act, say } from "./actions.js";
import { keepLive } from "./live.js";

const live = document.getElementById("live");
const { order } = live.dataset;
const refresh = keepLive(live, `/live/orders/${[document.body.dataset.cell, order].map(encodeURIComponent).join("/")}`);

live.addEventListener("click", async ({ target, detail }) => {
  const { type, done } = target.dataset;
  // The second click of a double click could land on the button that undoes the first.
  if (!type || detail > 1) return;
  if (type === "order.cancelled" && !confirm(`Cancel order ${order}?`)) return;
  const result = await act(type, { order });
  say(result.reason ?? done, result.status !== "accepted");
  refresh();
});
