// The load page. A chart is drawn when it first comes into view, because a cell may have hundreds of machines.
import { loadChart } from "./load-chart.js";

const { weeks, groups } = JSON.parse(document.getElementById("load").dataset.load);
const elements = [...document.querySelectorAll(".load-chart")];

function drawThoseInView(entries, observer) {
  for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
    observer.unobserve(target);
    loadChart(target, { echarts, weeks, group: groups[elements.indexOf(target)] });
  }
}

const observer = new IntersectionObserver(drawThoseInView, { rootMargin: "100%" });
for (const element of elements) observer.observe(element);
