// The forms of an order desk: entering, quoting and changing a customer order.
import { act, say } from "./actions.js";

const { cell, zone } = document.body.dataset;
const form = document.getElementById("customer-order");
const panel = document.getElementById("quote");
// Swedish writes dates as the date and time inputs do.
const inPlant = new Intl.DateTimeFormat("sv-SE", { timeZone: zone, dateStyle: "short", timeStyle: "short" });

// Rounded up, since an earlier minute could not be kept.
const local = (instant) => inPlant.format(Math.ceil(Date.parse(instant) / 60000) * 60000);

function fieldsFor(type) {
  const { day, time, customer, ...fields } = Object.fromEntries(new FormData(form));
  if (day) fields.due = time ? `${day}T${time}` : day;
  if (type === "order.quote") fields.order = fields.order.trim() || "(no id)";
  else if (customer?.trim()) fields.info = { customer };
  return fields;
}

function showQuote({ promise, planned_end, blocked, own_penalty, added_penalty }) {
  const use = panel.querySelector("button");
  const late = own_penalty ? ` That is after its due date, and costs ${+own_penalty.toFixed(2)} in penalties.` : "";
  panel.querySelector("h2").textContent = promise ? `Promise ${local(promise)}` : "No date can be given";
  panel.querySelector("p").textContent = promise
    ? `In today's plans the order would be through all its cells by ${local(planned_end)}.${late}` +
      ` It would add ${+added_penalty.toFixed(2) || "nothing"} to the other orders' penalties.`
    : `${blocked}.`;
  use.hidden = !promise;
  use.onclick = () => ([form.elements.day.value, form.elements.time.value] = local(promise).split(" "));
  panel.hidden = false;
}

form?.addEventListener("input", () => panel && (panel.hidden = true));
form?.addEventListener("submit", async (event) => {
  event.preventDefault();
  if (form.elements.time.value && !form.elements.day.value) return say("A due time needs a due date.", true);
  const type = event.submitter.value;
  const fields = fieldsFor(type);
  const result = await act(type, fields);
  if (result.status !== "accepted") return say(result.reason, true);
  if (type === "order.quote") return showQuote(result.quote);
  if (type === "order.arrived") return location.assign(`/cells/${encodeURIComponent(cell)}/orders/${encodeURIComponent(fields.order.trim())}`);
  form.reset();
  say("The change is sent to the cells.");
});
