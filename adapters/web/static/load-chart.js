// Draws one group of what `load_of` gives. It imports and fetches nothing, so it also works inside a single file.

const LOAD_COLOUR = { text: "#f2f5f9", quiet: "#a9b6c8", line: "#344155", page: "#0e131b", planned: "#3d7cc0", over: "#b8500f", stripe: "#6b2a04", capacity: "#ffd166" };
const STRIPES = { color: LOAD_COLOUR.stripe, dashArrayX: [1, 0], dashArrayY: [2, 4], rotation: Math.PI / 4 };

// A level line across its week.
function capacityLine(_, api) {
  const [x, y] = api.coord([api.value(0), api.value(1)]);
  const half = api.size([1, 0])[0] / 2;
  return { type: "line", shape: { x1: x - half, y1: y, x2: x + half, y2: y }, style: { stroke: LOAD_COLOUR.capacity, lineWidth: 3 } };
}

function askedBar(week) {
  if (!week.over) return { value: week.asked, itemStyle: { color: "transparent", borderColor: LOAD_COLOUR.quiet, borderWidth: week.asked ? 2 : 0 } };
  const label = { show: true, position: "top", formatter: "!", color: LOAD_COLOUR.text, fontWeight: "bold", fontSize: 15 };
  return { value: week.asked, itemStyle: { color: LOAD_COLOUR.over, decal: STRIPES }, label };
}

export function loadChart(element, { echarts, weeks, group }) {
  const chart = echarts.init(element);
  const hours = (amount) => `${amount.toFixed(1)} h`;
  function tip([{ dataIndex }]) {
    const { capacity, planned, asked } = group.weeks[dataIndex];
    return `${weeks[dataIndex]}\nCapacity ${hours(capacity)}\nPlanned ${hours(planned)}\nAsked by due dates ${hours(asked)}`;
  }
  chart.setOption({
    animation: false,
    grid: { left: 56, right: 8, top: 24, bottom: 40 },
    // Drawn on the canvas: the HTML tooltip needs inline styles, which the board's security policy forbids.
    tooltip: { trigger: "axis", renderMode: "richText", confine: true, formatter: tip, backgroundColor: LOAD_COLOUR.page, textStyle: { color: LOAD_COLOUR.text } },
    xAxis: { type: "category", data: weeks, axisLabel: { color: LOAD_COLOUR.quiet, lineHeight: 15, formatter: (week) => week.replace(" · ", "\n") } },
    yAxis: { type: "value", axisLabel: { color: LOAD_COLOUR.quiet, formatter: "{value} h" }, splitLine: { lineStyle: { color: LOAD_COLOUR.line } } },
    series: [
      { type: "bar", color: LOAD_COLOUR.planned, data: group.weeks.map((week) => week.planned) },
      { type: "bar", data: group.weeks.map(askedBar) },
      { type: "custom", z: 3, renderItem: capacityLine, data: group.weeks.map((week, place) => [place, week.capacity]) },
    ],
  });
  new ResizeObserver(() => chart.resize()).observe(element);
}
