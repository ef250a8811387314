// Draws the order form from its values. An input's name is the path to its value, such as "steps.0.name".

const form = document.getElementById("order-form");
const begun = JSON.parse(form.dataset.begun);

export const valueAt = (values, path) => path.split(".").reduce((value, key) => value[key], values);

// The list or object that holds a path's value, and the value's key in it.
export function holderOf(values, path) {
  const keys = path.split(".");
  const key = keys.pop();
  return [keys.length ? valueAt(values, keys.join(".")) : values, key];
}

function newRow(list, path) {
  const row = document.getElementById(`${list}-row`).content.firstElementChild.cloneNode(true);
  row.dataset.path = path;
  for (const input of row.querySelectorAll("[name]")) input.name = `${path}.${input.name}`;
  for (const button of row.querySelectorAll("[data-add]")) button.dataset.add = `${path}.${button.dataset.add}`;
  return row;
}

function stepLabel(step, place) {
  return `Step ${place + 1}${step.name.trim() ? `: ${step.name}` : ""}`;
}

function drawPredecessors(box, steps, place) {
  const { after } = steps[place];
  box.dataset.path = `steps.${place}.after`;
  box.querySelector(".in-turn").checked = after === null;
  if (after === null) return;
  for (const other of steps.filter((step) => step !== steps[place])) {
    const label = box.appendChild(document.createElement("label"));
    const tick = Object.assign(document.createElement("input"), { type: "checkbox", name: box.dataset.path, value: other.key });
    const words = document.createElement("span");
    words.dataset.labelOf = other.key;
    label.append(tick, words);
  }
  box.appendChild(document.createElement("small")).textContent = "With none ticked, it can start at once.";
}

function stepRow(steps, place, unfolded) {
  const step = steps[place];
  const row = newRow("steps", `steps.${place}`);
  const machines = step.machines.map((_, at) => newRow("machines", `steps.${place}.machines.${at}`));
  if (machines.length === 1) machines[0].querySelector("[data-remove]").remove();
  row.querySelector(".machine-rows").append(...machines);
  row.querySelector("legend").dataset.labelOf = step.key;
  for (const part of row.querySelectorAll("[data-kinds]")) part.hidden = !part.dataset.kinds.split(" ").includes(step.kind);
  drawPredecessors(row.querySelector(".before"), steps, place);
  const more = row.querySelector("details");
  more.dataset.key = step.key;
  more.open = unfolded.includes(step.key) || Boolean(step.fixed || step.family || step.after || !step.attended);
  row.querySelector("[data-move='-1']").disabled = place === 0;
  row.querySelector("[data-move='1']").disabled = place === steps.length - 1;
  row.disabled = begun.includes(step.key);
  row.querySelector(".begun").hidden = !row.disabled;
  row.querySelector(".tools").hidden = row.disabled;
  return row;
}

function fill(input, value) {
  if (input.type === "checkbox") {
    input.checked = Array.isArray(value) ? value.includes(input.value) : value;
    return;
  }
  if (input.options && ![...input.options].some((option) => option.value === value)) {
    input.add(new Option(`${value} (not in the plant file)`, value));
  }
  input.value = value;
}

export function labelSteps({ steps }) {
  const labels = new Map(steps.map((step, place) => [step.key, stepLabel(step, place)]));
  for (const each of form.querySelectorAll("[data-label-of]")) each.textContent = labels.get(each.dataset.labelOf);
}

export function draw(values) {
  const unfolded = [...form.querySelectorAll(".step details[open]")].map((details) => details.dataset.key);
  document.getElementById("steps")?.replaceChildren(...values.steps.map((_, place) => stepRow(values.steps, place, unfolded)));
  for (const list of ["after", "info"]) {
    document.getElementById(list)?.replaceChildren(...values[list].map((_, place) => newRow(list, `${list}.${place}`)));
  }
  for (const input of form.querySelectorAll("[name]")) fill(input, valueAt(values, input.name));
  labelSteps(values);
}

// A step that has begun is shown as the cell has it, whatever was typed before it began.
export function withBegunSteps(values, opened) {
  const asBegun = (step) => ({ ...structuredClone(opened.steps.find((each) => each.key === step.key)), after: step.after });
  return { ...values, steps: values.steps.map((step) => (begun.includes(step.key) ? asBegun(step) : step)) };
}
