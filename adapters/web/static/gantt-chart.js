// Draws what `gantt_data` gives. It imports and fetches nothing, so it also works inside a single file.
// Users' text goes onto the canvas or into `textContent`, and never into HTML or one of ECharts' label templates.

const COLOUR = {
  text: "#f2f5f9", dark: "#0e131b", quiet: "#a9b6c8", line: "#344155", row: "#222d3d", off: "rgba(5, 7, 11, .72)",
  onTime: "#3d7cc0", late: "#b8500f", lateStripe: "#6b2a04", now: "#ffd166", due: "#ff9084",
};
const FONT = "13px system-ui, sans-serif";
const BOLD = `bold ${FONT}`;
// In pixels.
const [TOP, BOTTOM, RIGHT, ROW_HEIGHT, TALLEST_ROW, ROW_PADDING, TICK_ROOM] = [40, 52, 24, 38, 72, 4, 85];
const [NARROW_BAR, LABELLED_BAR, LABELLED_LANE, REACH] = [3, 26, 13, 4];
const [MOST_LANES, TALLEST_LANE, THIN_BAR] = [6, 28, 3];
const [SHORTEST_VIEW, WHOLE_DAY] = [120, 86400];
// The first view is as long as leaves a typical bar this many pixels.
const FIRST_BAR_WIDTH = 60;

function stripes() {
  const image = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
  const pen = image.getContext("2d");
  pen.fillStyle = COLOUR.late;
  pen.fillRect(0, 0, 8, 8);
  Object.assign(pen, { strokeStyle: COLOUR.lateStripe, lineWidth: 2 });
  pen.stroke(new Path2D("M-2 2L2 -2M-2 10L10 -2M6 10L10 6"));
  return { image, repeat: "repeat" };
}

// Each row with its bars in order of start. Bars that overlap, as at an outside firm, lie in lanes.
function rowsOf(plan, by) {
  const rows = new Map(plan.rows[by].map((row) => [row.name, { ...row, breaks: plan.breaks[row.breaks] ?? [], bars: [], runs: [] }]));
  for (const order of plan.orders) {
    for (const step of order.steps) {
      // A machine that runs on without its worker is only a line in the worker's row.
      rows.get(step[by])?.[by === "worker" && step.unattended ? "runs" : "bars"].push({ ...step, order });
    }
  }
  for (const row of rows.values()) {
    const ends = [];
    for (const bar of row.bars.sort((one, other) => one.start - other.start)) {
      const free = ends.findIndex((end) => end <= bar.start + 0.5);
      bar.lane = free >= 0 ? free : ends.length < MOST_LANES ? ends.length : ends.indexOf(Math.min(...ends));
      ends[bar.lane] = Math.max(bar.end, ends[bar.lane] ?? 0);
    }
    row.lanes = Math.max(1, ends.length);
  }
  return [...rows.values()];
}

// The bars in view, in pixels. Neighbours that are too narrow to tell apart become one.
function blocksOf(row, scale) {
  const blocks = [];
  const lastInLane = [];
  for (const bar of row.bars) {
    if (bar.start > scale.end) break;
    if (bar.end < scale.start) continue;
    const [left, right] = [scale.x(bar.start), scale.x(bar.end)];
    const narrow = right - left < NARROW_BAR;
    const last = lastInLane[bar.lane];
    if (narrow && last?.narrow && left - last.right < 1 && last.bar.order.late === bar.order.late) last.right = Math.max(right, last.right);
    else blocks.push((lastInLane[bar.lane] = { bar, left, right, narrow }));
  }
  return blocks;
}

const rect = (x, y, width, height, style) => ({ type: "rect", shape: { x, y, width, height }, style });
const line = (x1, y1, x2, y2, style) => ({ type: "line", shape: { x1, y1, x2, y2 }, style });
const text = (x, y, words, style) => ({ type: "text", style: { x, y, text: words, font: FONT, lineHeight: 16, fill: COLOUR.text, ...style } });
// Unless told not to merge, ECharts takes an empty list of children to mean "as before".
const group = (children) => ({ type: "group", silent: true, $mergeChildren: children.length > 0, children: children.map((child, z2) => ({ ...child, z2 })) });

export function standing(order, clock, now) {
  const due = order.due === null ? "It has no due date." : `Due ${clock.text(order.due, now)}.`;
  if (order.end === null) return `${order.late ? "! Late. " : ""}It has no planned end: ${order.blocked ?? "not planned yet"}. ${due}`;
  return `${order.late ? `! Late by ${clock.duration(order.end - order.due)}. ` : ""}Planned to end ${clock.text(order.end, now)}. ${due}`;
}

// `clock` is a `plantClock`. `onChoose` hears the id of a clicked order, or null. `onView` hears the time shown.
export function ganttChart(element, { echarts, clock, onChoose = () => {}, onView = () => {} }) {
  const chart = echarts.init(element);
  const tip = Object.assign(document.createElement("div"), { className: "chart-tip", role: "tooltip", hidden: true });
  const lateFill = stripes();
  const pen = document.createElement("canvas").getContext("2d");
  const state = { plan: null, by: "machine", chosen: null, now: null };
  let rows = [];
  let view, extent;
  let [firstRow, rowsShown] = [0, 1];

  const widthOf = (words) => Object.assign(pen, { font: BOLD }).measureText(words).width;
  const rowLabel = (row) => (row.note ? `${row.name}\n(${row.note})` : row.name);
  const chosenOrder = () => state.plan.orders.find((order) => order.id === state.chosen);
  const now = () => state.now ?? state.plan.now;

  function scaleOf({ coordSys: box }, api) {
    const origin = api.coord([extent[0], 0])[0];
    const perSecond = (api.coord([extent[1], 0])[0] - origin) / (extent[1] - extent[0]);
    const instant = (x) => extent[0] + (x - origin) / perSecond;
    const x = (time) => Math.min(Math.max(origin + (time - extent[0]) * perSecond, box.x - 5), box.x + box.width + 5);
    return { box, x, start: instant(box.x), end: instant(box.x + box.width), y: (row) => api.coord([extent[0], row])[1], rowHeight: api.size([0, 1])[1] };
  }

  // An id that does not fit keeps its end, which is where ids differ.
  function barLabel(order, room) {
    const mark = order.late ? "! " : "";
    const letters = [...order.id].slice(-60);
    for (let cut = 0; cut === 0 || cut < letters.length - 3; cut++) {
      const label = mark + (cut ? "…" : "") + letters.slice(cut).join("");
      if (widthOf(label) <= room) return label;
    }
    return mark;
  }

  function drawRow(params, api) {
    const scale = scaleOf(params, api);
    const row = rows[params.dataIndex];
    const middle = scale.y(params.dataIndex);
    if (!row || middle < scale.box.y || middle > scale.box.y + scale.box.height) return group([]);
    const top = middle - scale.rowHeight / 2;
    const laneHeight = (scale.rowHeight - 2 * ROW_PADDING) / row.lanes;
    const opacity = chosenOrder() ? 0.4 : 1;
    const [bars, labels] = [[], []];
    for (const { bar, left, right, narrow } of blocksOf(row, scale)) {
      const y = top + ROW_PADDING + bar.lane * laneHeight;
      const outline = bar.released && !narrow ? { stroke: COLOUR.text, lineWidth: 2 } : {};
      const fill = bar.order.late ? lateFill : COLOUR.onTime;
      // A late bar is taller too, which shows where it is too narrow for stripes.
      const inset = bar.order.late ? 0 : laneHeight / 8;
      bars.push(rect(left, y + inset, Math.max(1, right - left - (narrow ? 0 : 1)), laneHeight - 2 * inset, { fill, opacity, ...outline }));
      if (right - left < LABELLED_BAR || laneHeight < LABELLED_LANE) continue;
      const from = Math.max(left, scale.box.x) + 3;
      labels.push(text(from, y + laneHeight / 2, barLabel(bar.order, right - from - 2), { font: BOLD, verticalAlign: "middle", opacity: opacity ** 0.5 }));
    }
    for (const { start, end } of row.runs.filter((run) => run.end > scale.start && run.start < scale.end)) {
      bars.push(rect(scale.x(start), top + 1, scale.x(end) - scale.x(start), THIN_BAR, { fill: COLOUR.quiet, opacity }));
      bars.push(rect(scale.x(start), top + 1, THIN_BAR, scale.rowHeight / 2, { fill: COLOUR.quiet, opacity }));
    }
    const breaks = row.breaks.filter(([start, end]) => end > scale.start && start < scale.end);
    const shades = breaks.map(([start, end]) => rect(scale.x(start), top, scale.x(end) - scale.x(start), scale.rowHeight, { fill: COLOUR.off }));
    return group([rect(scale.box.x, top + 1, scale.box.width, scale.rowHeight - 2, { fill: COLOUR.row }), ...bars, ...shades, ...labels]);
  }

  function drawPath(params, api) {
    const order = chosenOrder();
    if (!order) return group([]);
    const scale = scaleOf(params, api);
    const height = scale.rowHeight - 2 * ROW_PADDING;
    const [links, bars, lastOfLot] = [[], [], new Map()];
    for (const step of order.steps) {
      const row = rows.findIndex((each) => each.name === step[state.by]);
      if (row < 0) continue;
      const [left, right, y] = [scale.x(step.start), scale.x(step.end), scale.y(row)];
      const last = lastOfLot.get(step.lot);
      if (last) {
        const points = [[Math.min(last.right, left), last.y], [left, last.y], [left, y]];
        links.push({ type: "polyline", shape: { points }, style: { stroke: COLOUR.text, fill: "none", lineWidth: 2, lineDash: [5, 3] } });
      }
      lastOfLot.set(step.lot, { right, y });
      bars.push(rect(left, y - height / 2, Math.max(4, right - left), height, { fill: COLOUR.text }));
      const from = Math.max(left, scale.box.x) + 3;
      bars.push(text(from, y, barLabel(order, right - from - 2), { font: BOLD, fill: COLOUR.dark, verticalAlign: "middle" }));
    }
    return group([...links, ...bars]);
  }

  // ECharts' own time axis knows only UTC and the browser's zone.
  function drawTimes(params, api) {
    const { box, x, start, end } = scaleOf(params, api);
    const bottom = box.y + box.height;
    const ticks = clock.ticks(start, end, Math.max(3, box.width / TICK_ROOM)).flatMap(({ at, label }) => [
      line(x(at), box.y - 4, x(at), bottom, { stroke: COLOUR.quiet, opacity: 0.2 }),
      text(Math.min(x(at), api.getWidth() - 38), box.y - 6, label, { fill: COLOUR.quiet, align: "center", verticalAlign: "bottom" }),
    ]);
    const marker = (at, label, colour, lineDash) => at == null || at < start || at > end ? [] : [
      line(x(at), box.y, x(at), bottom + 3, { stroke: colour, lineWidth: 2, lineDash }),
      text(x(at), bottom + 4, label, { font: BOLD, fill: colour, align: lineDash ? "left" : "right" }),
    ];
    return group([...ticks, ...marker(now(), "now", COLOUR.now), ...marker(chosenOrder()?.due, "due", COLOUR.due, [6, 4])]);
  }

  function draw() {
    const room = Math.max(6 * ROW_HEIGHT, innerHeight * 0.8 - TOP - BOTTOM);
    rowsShown = Math.max(1, Math.min(rows.length, Math.floor(room / ROW_HEIGHT)));
    firstRow = Math.max(0, Math.min(firstRow, rows.length - rowsShown));
    const tallest = Math.max(TALLEST_ROW, ...rows.map((row) => row.lanes * TALLEST_LANE));
    const rowHeight = Math.max(ROW_HEIGHT, Math.min(tallest, (room * 0.6) / rowsShown));
    element.style.height = `${Math.round(TOP + BOTTOM + rowsShown * rowHeight)}px`;
    const labels = rows.map(rowLabel);
    const widest = Math.max(30, ...labels.flatMap((label) => label.split("\n")).map(widthOf));
    const labelWidth = Math.min(widest + 2, element.clientWidth / 4);
    const margin = (state.plan.limit - state.plan.start) / 50;
    extent = [Math.min(view[0], state.plan.start - margin), Math.max(view[1], state.plan.limit, now())];
    const times = { xAxisIndex: 0, filterMode: "none", startValue: view[0], endValue: view[1], minValueSpan: SHORTEST_VIEW };
    const places = { yAxisIndex: 0, filterMode: "none", startValue: firstRow, endValue: firstRow + rowsShown - 1, zoomLock: true };
    const slider = { type: "slider", showDetail: false, showDataShadow: false, brushSelect: false, borderColor: COLOUR.line, fillerColor: "rgba(140, 196, 255, .35)" };
    const layer = (id, z, renderItem, data) => ({ id, z, type: "custom", renderItem, data, silent: true, clip: id !== "times", encode: { x: 0, y: 1 } });
    chart.setOption({
      animation: false,
      grid: { left: labelWidth + 10, right: RIGHT, top: TOP, bottom: BOTTOM, outerBoundsMode: "none" },
      xAxis: { type: "value", show: false, min: extent[0], max: extent[1] },
      yAxis: {
        type: "category", inverse: true, data: rows.map((_, place) => place), axisLine: { show: false }, axisTick: { show: false },
        axisLabel: { interval: 0, color: COLOUR.text, fontSize: 13, lineHeight: 15, fontFamily: "system-ui, sans-serif", width: labelWidth, overflow: "truncate", formatter: (place) => labels[place] },
      },
      dataZoom: [
        { id: "times", type: "inside", throttle: 30, ...times },
        { id: "time-slider", ...slider, ...times, bottom: 8, height: 18 },
        { id: "rows", type: "inside", ...places, zoomLock: false, zoomOnMouseWheel: false, minValueSpan: rowsShown - 1, maxValueSpan: rowsShown - 1, disabled: rowsShown === rows.length },
        { id: "row-slider", ...slider, ...places, show: rowsShown < rows.length, right: 4, width: 14, handleSize: 0 },
      ],
      series: [
        layer("rows", 2, drawRow, rows.map((_, place) => [extent[0], place])),
        layer("times", 3, drawTimes, [[extent[0], 0]]),
        layer("path", 4, drawPath, [[extent[0], 0]]),
      ],
    });
    if (chart.getHeight() !== element.clientHeight || chart.getWidth() !== element.clientWidth) chart.resize();
    onView(view);
  }

  function show(start, end) {
    const length = Math.max(SHORTEST_VIEW, end - start);
    view = [start, start + length];
    draw();
  }

  // Shows so many seconds from `start`, or what comes nearest inside the chart.
  function showWithin(start, seconds) {
    const length = Math.min(Math.max(SHORTEST_VIEW, seconds), extent[1] - extent[0]);
    const from = Math.max(extent[0], Math.min(start, extent[1] - length));
    show(from, from + length);
  }

  const showAround = (start, end) => show(start - (end - start) / 20, end + (end - start) / 20);
  const fromNow = (seconds) => show(now() - seconds / 30, now() + (seconds * 29) / 30);
  const length = () => view[1] - view[0];

  function firstLength() {
    const lengths = rows.flatMap((row) => row.bars.map((bar) => bar.end - bar.start)).sort((one, other) => one - other);
    if (!lengths.length) return WHOLE_DAY;
    const readable = (lengths[lengths.length >> 1] * element.clientWidth) / FIRST_BAR_WIDTH;
    return Math.max(SHORTEST_VIEW, Math.min(readable, (state.plan.end - now()) * 1.1));
  }

  function scrollRows(count) {
    firstRow += count;
    draw();
  }

  const moves = {
    earlier: () => showWithin(view[0] - length() / 4, length()),
    later: () => showWithin(view[0] + length() / 4, length()),
    in: () => showWithin(view[0] + length() / 4, length() / 2),
    out: () => showWithin(view[0] - length() / 2, length() * 2),
    up: () => scrollRows(-1),
    down: () => scrollRows(1),
    now: () => fromNow(length()),
    day: () => fromNow(WHOLE_DAY),
    week: () => fromNow(7 * WHOLE_DAY),
    all: () => showAround(state.plan.start, Math.max(state.plan.end, now())),
    path() {
      const order = chosenOrder();
      if (!order?.steps.length) return;
      const [start, end] = [order.steps[0].start, Math.max(...order.steps.map((step) => step.end))];
      const place = rows.findIndex((row) => order.steps.some((step) => step[state.by] === row.name));
      if (place >= 0) firstRow = place;
      // A due date that is far off would squeeze the path.
      const due = order.due !== null && Math.abs(order.due - end) < 2 * (end - start) ? order.due : end;
      showAround(Math.min(start, due), Math.max(end, due));
    },
  };
  const keys = { ArrowLeft: "earlier", ArrowRight: "later", ArrowUp: "up", ArrowDown: "down", "+": "in", "=": "in", "-": "out", Home: "now", 0: "all" };

  function barAt(x, y) {
    if (!state.plan || !chart.containPixel("grid", [x, y])) return undefined;
    const [time, place] = chart.convertFromPixel("grid", [x, y]);
    const row = rows[place];
    if (!row) return undefined;
    const rowHeight = (chart.getHeight() - TOP - BOTTOM) / rowsShown;
    const lane = (((y - TOP) % rowHeight) / rowHeight) * row.lanes - 0.5;
    const reach = chart.convertFromPixel("grid", [x + REACH, y])[0] - time;
    const distance = (bar) => Math.max(0, bar.start - time, time - bar.end) / reach;
    const rank = (bar) => (bar.order.id === state.chosen && !distance(bar) ? -1 : distance(bar) + Math.abs(bar.lane - lane));
    const isNear = (bar) => distance(bar) <= 1;
    return row.bars.filter(isNear).sort((one, other) => rank(one) - rank(other))[0] ?? row.runs.find(isNear);
  }

  function showTip({ offsetX: x, offsetY: y }) {
    const bar = barAt(x, y);
    tip.hidden = !bar;
    chart.getZr().setCursorStyle(bar ? "pointer" : "grab");
    if (!bar) return;
    const what = [bar.name, bar.quantity > 1 && `${bar.quantity} pieces`, bar.machine, bar.worker, bar.unattended && "unattended", bar.released && "released"];
    const when = `${clock.text(bar.start, now())} to ${clock.text(bar.end, now())}`;
    tip.textContent = [`Order ${bar.order.id}`, what.filter(Boolean).join(" · "), when, standing(bar.order, clock, now())].join("\n");
    element.append(tip);
    tip.style.left = `${Math.max(0, Math.min(x + 14, element.clientWidth - tip.offsetWidth))}px`;
    tip.style.top = `${y + 18}px`;
  }

  chart.on("datazoom", () => {
    const [times, , places] = chart.getOption().dataZoom;
    view = [times.startValue, times.endValue];
    firstRow = places.startValue;
    tip.hidden = true;
    onView(view);
  });
  chart.getZr().on("mousemove", showTip);
  chart.getZr().on("globalout", () => (tip.hidden = true));
  chart.getZr().on("click", ({ offsetX: x, offsetY: y }) => {
    if (state.plan && chart.containPixel("grid", [x, y])) onChoose(barAt(x, y)?.order.id ?? null);
  });
  element.addEventListener("keydown", (event) => {
    if (!state.plan || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Escape") onChoose(null);
    if (!keys[event.key]) return;
    event.preventDefault();
    moves[keys[event.key]]();
  });
  new ResizeObserver(() => state.plan && chart.getWidth() !== element.clientWidth && draw()).observe(element);

  return {
    // Takes any of `plan`, `by` ("machine" or "worker"), `chosen` (an order's id) and `now`. The time shown stays.
    update(changes) {
      Object.assign(state, changes);
      if (changes.plan || changes.by) rows = rowsOf(state.plan, state.by);
      if (view) draw();
      else fromNow(firstLength());
    },
    move: (name) => moves[name](),
  };
}
