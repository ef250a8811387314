// The Gantt page: keeps the plan fresh, and ties the chart to the buttons, the search and the address.
import { say } from "./actions.js";
import { ganttChart, standing } from "./gantt-chart.js";
import { onEdition } from "./live.js";
import { plantClock } from "./plant-clock.js";

// A busy floor changes the plan several times a second, which nobody can read.
const REST_MS = 3000;
const PATIENCE_MS = 30000;
const { cell, zone } = document.body.dataset;
const cellPath = `/cells/${encodeURIComponent(cell)}`;
const [find, path, summary, shown] = ["find", "path", "summary", "shown"].map((id) => document.getElementById(id));
const rowButtons = document.querySelectorAll("[data-by]");
const clock = plantClock(zone);
const asked = new URLSearchParams(location.search);
let by = rowButtons.length && asked.get("by") === "worker" ? "worker" : "machine";
let chosen = asked.get("order");
let plan, checksum, now;

const chart = ganttChart(document.getElementById("gantt"), {
  echarts,
  clock,
  onChoose: choose,
  onView: ([start, end]) => write(shown, `${clock.text(start, now)} to ${clock.text(end, now)} (${zone})`),
});

// A screen reader repeats text that is written again.
function write(element, words) {
  if (element.textContent !== words) element.textContent = words;
}

function stepRow(step, hasLots) {
  const row = document.createElement("tr");
  const name = [step.name ?? "job", hasLots && `sub-batch ${step.lot}`].filter(Boolean).join(" · ");
  const where = [step.machine ?? "waiting", step.worker].filter(Boolean).join(" · ");
  for (const words of [name, where, clock.text(step.start, now), clock.text(step.end, now)]) row.insertCell().textContent = words;
  return row;
}

function describePath() {
  path.hidden = chosen === null;
  if (chosen === null) return;
  const order = plan.orders.find((each) => each.id === chosen);
  const steps = order?.steps ?? [];
  const hasLots = steps.some((step) => step.lot > 1);
  write(path.querySelector("a"), chosen);
  path.querySelector("a").href = `${cellPath}/orders/${encodeURIComponent(chosen)}`;
  write(path.querySelector("p"), order ? standing(order, clock, now) : "It is not in the plan: it is finished, cancelled or unknown.");
  path.querySelector("tbody").replaceChildren(...steps.map((step) => stepRow(step, hasLots)));
  path.querySelector("table").hidden = document.getElementById("fit").hidden = !steps.length;
}

function describePlan() {
  const count = (test) => plan.orders.filter(test).length;
  const unplanned = count((order) => order.end === null);
  const counts = [`Open orders: ${plan.orders.length}`, `late: ${count((order) => order.late)}`];
  if (unplanned) counts.push(`with work that cannot be planned: ${unplanned}`);
  if (chosen !== null) counts.push(plan.orders.some((order) => order.id === chosen) ? `highlighted: ${chosen}` : `not in the plan: ${chosen}`);
  write(summary, plan.orders.length ? counts.join(" · ") : "No orders are open, so nothing is planned.");
  for (const button of rowButtons) button.setAttribute("aria-pressed", button.dataset.by === by);
  document.getElementById("unattended").hidden = by !== "worker" || !count((order) => order.steps.some((step) => step.unattended));
  describePath();
}

function showChoices() {
  const query = new URLSearchParams({ ...(chosen !== null && { order: chosen }), ...(by === "worker" && { by }) });
  history.replaceState(null, "", `${location.pathname}${query.size ? `?${query}` : ""}`);
  chart.update({ by, chosen });
  describePlan();
}

function choose(order) {
  chosen = order;
  showChoices();
}

function search(words) {
  if (!words) return choose(null);
  const ids = plan.orders.map((order) => order.id);
  const matches = ids.includes(words) ? [words] : ids.filter((id) => id.toLowerCase().includes(words.toLowerCase()));
  if (!matches.length) return say(`No open order has "${words}" in its id.`, true);
  if (matches.length > 1) return say(`${matches.length} orders match, such as ${matches.slice(0, 3).join(", ")}. Type more of the id.`, true);
  document.getElementById("answer").hidden = true;
  choose(matches[0]);
  chart.move("path");
}

function listen() {
  find.addEventListener("submit", () => search(find.elements.order.value.trim()));
  document.getElementById("fit").addEventListener("click", () => chart.move("path"));
  document.getElementById("clear").addEventListener("click", () => choose(null));
  for (const button of document.querySelectorAll("[data-move]")) button.addEventListener("click", () => chart.move(button.dataset.move));
  for (const button of rowButtons) {
    button.addEventListener("click", () => {
      by = button.dataset.by;
      showChoices();
    });
  }
}

function take(news) {
  ({ checksum, now } = news);
  if (!news.plan) return chart.update({ now });
  const [isFirst, before] = [!plan, plan?.orders ?? []];
  plan = news.plan;
  chart.update({ plan, now, by, chosen });
  describePlan();
  // New options would close the list under someone who is choosing from it.
  if (plan.orders.length !== before.length || plan.orders.some((order, place) => order.id !== before[place].id)) {
    document.getElementById("order-ids").replaceChildren(...plan.orders.map((order) => new Option("", order.id)));
  }
  if (isFirst) {
    chart.move("path");
    listen();
  }
}

async function fetchNews() {
  try {
    const response = await fetch(`${cellPath}/gantt/data?checksum=${checksum ?? ""}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    return await response.json();
  } catch {
    return { error: "the dispatcher does not answer" };
  }
}

async function refresh() {
  if (document.hidden && plan) return;
  const news = await fetchNews();
  if (news.error) {
    write(summary, `⚠ The plan could not be loaded: ${news.error}. Trying again…`);
    checksum = undefined;
  } else take(news);
  await new Promise((resolve) => setTimeout(resolve, REST_MS));
}

find.addEventListener("submit", (event) => event.preventDefault());
onEdition(refresh);
