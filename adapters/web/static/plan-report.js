// The script of the plan report. It is written into that one file, whose import map holds the modules named here.
import { ganttChart, standing } from "gantt-chart.js";
import { loadChart } from "load-chart.js";
import { plantClock } from "plant-clock.js";

const { zone, plans, loads } = JSON.parse(document.getElementById("charts").textContent);
const clock = plantClock(zone);

function drawGantt(section, plan) {
  const chart = ganttChart(section.querySelector(".chart"), { echarts, clock, onChoose: highlight });
  chart.update({ plan });
  chart.move("all");
  for (const button of section.querySelectorAll("[data-move]")) button.addEventListener("click", () => chart.move(button.dataset.move));
  for (const button of section.querySelectorAll("[data-by]")) button.addEventListener("click", () => chart.update({ by: button.dataset.by }));
  return { section, plan, chart };
}

// An order that passes several cells is highlighted in each.
function highlight(id) {
  for (const { section, plan, chart } of gantts) {
    const order = plan.orders.find((each) => each.id === id);
    chart.update({ chosen: id });
    section.querySelector(".chosen-order").textContent = order ? `Order ${id}: ${standing(order, clock, plan.now)}` : "";
  }
}

function follow({ order, cell }) {
  highlight(order);
  for (const { chart } of gantts) chart.move("path");
  gantts.find(({ section }) => section.dataset.cell === cell).section.scrollIntoView();
}

function offerSearch(section) {
  const [input, output] = [section.querySelector("input"), section.querySelector("output")];
  const rows = [...section.querySelectorAll("tbody tr")].map((row) => ({ row, words: row.textContent.toLowerCase() }));
  input.addEventListener("input", () => {
    const wanted = input.value.trim().toLowerCase();
    for (const { row, words } of rows) row.hidden = !words.includes(wanted);
    const found = rows.filter(({ row }) => !row.hidden).length;
    output.textContent = wanted ? `${found} of ${rows.length} orders match "${input.value.trim()}".` : "";
  });
}

offerSearch(document.getElementById("orders"));
const gantts = [...document.querySelectorAll(".cell-plan")].map((section, place) => drawGantt(section, plans[place]));
document.querySelectorAll(".load-chart").forEach((element, place) => loadChart(element, { echarts, ...loads[place] }));
document.addEventListener("click", ({ target }) => target.matches("button.order") && follow(target.dataset));
