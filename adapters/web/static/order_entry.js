// The order form: keeps what is typed, sends it, and shows the answer. The server reads and checks every value.
import { clearErrors, showErrors } from "./order_errors.js";
import { draw, holderOf, labelSteps, valueAt, withBegunSteps } from "./order_rows.js";

const [form, preview, working, restored] = ["order-form", "preview", "working", "restored"].map((id) => document.getElementById(id));
const opened = JSON.parse(form.dataset.values);
const blankRows = { ...JSON.parse(form.dataset.blankRows), after: { order: "", cell: "", transfer: "" }, info: { name: "", value: "" } };
const draftKey = `order form ${location.pathname}${location.search}`;
let values = structuredClone(opened);
let sending = false;
// Counts the changes, so that an answer about older values is not shown.
let revision = 0;

// Only what was typed is kept, so after a reload the other inputs show the order as it is by then.
function keepDraft() {
  const typed = Object.entries(values).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(opened[name]));
  try {
    if (typed.length) sessionStorage.setItem(draftKey, JSON.stringify(Object.fromEntries(typed)));
    else sessionStorage.removeItem(draftKey);
  } catch {
    working.textContent = "This browser keeps no drafts, so a reload would lose your typing.";
  }
}

function draft() {
  try {
    return JSON.parse(sessionStorage.getItem(draftKey));
  } catch {
    return null;
  }
}

function changed() {
  revision++;
  preview.hidden = true;
  preview.replaceChildren();
  keepDraft();
}

function redraw(...focusOn) {
  changed();
  clearErrors();
  draw(values);
  focusOn.map((selector) => form.querySelector(selector)).find(Boolean)?.focus();
}

function take(input) {
  const [holder, key] = holderOf(values, input.name);
  if (input.type !== "checkbox") holder[key] = input.value;
  else if (!Array.isArray(holder[key])) holder[key] = input.checked;
  else holder[key] = [...document.getElementsByName(input.name)].filter((tick) => tick.checked).map((tick) => tick.value);
}

function addRow(path) {
  const rows = valueAt(values, path);
  const row = structuredClone(blankRows[path.split(".").pop()]);
  if (path === "steps") row.key = `new-${crypto.getRandomValues(new Uint32Array(1))[0]}`;
  rows.push(row);
  redraw(`[data-path="${path}.${rows.length - 1}"] [name]`);
}

function removeRow(path) {
  const [rows, place] = holderOf(values, path);
  const [gone] = rows.splice(place, 1);
  if (rows === values.steps) {
    // What came after it now comes after what it came after.
    const earlier = gone.after ?? (place > 0 ? [rows[place - 1].key] : []);
    for (const step of rows.filter((each) => each.after?.includes(gone.key))) {
      step.after = [...new Set([...step.after, ...earlier])].filter((key) => key !== gone.key && key !== step.key);
    }
  }
  const list = path.slice(0, path.lastIndexOf("."));
  redraw(`[data-add="${list}"]:not(details:not([open]) *)`, `[data-path="${list}.0"] [name]`);
}

function moveStep(path, by) {
  const place = Number(holderOf(values, path)[1]);
  values.steps.splice(place + by, 0, ...values.steps.splice(place, 1));
  const moved = `[data-path="steps.${place + by}"]`;
  redraw(`${moved} [data-move="${by}"]:enabled`, `${moved} [data-move]:enabled`);
}

async function post(address, body) {
  try {
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
    const answer = await (await fetch(address, request)).json();
    return answer.error ? { errors: { "": answer.error } } : answer;
  } catch {
    return { errors: { "": "The dispatcher did not answer. Your typing is kept, and it is safe to try again" } };
  }
}

async function send(address, confirmed) {
  clearErrors();
  // The browser gives a date that is half typed as no date.
  const halfTyped = [...form.querySelectorAll(".moment")].filter((box) => [...box.querySelectorAll("input")].some((input) => input.validity.badInput));
  if (halfTyped.length) return showErrors(Object.fromEntries(halfTyped.map((box) => [box.dataset.path, "is not a whole date and time"])));
  const asked = revision;
  sending = true;
  working.textContent = "Working…";
  const answer = await post(address, { values, opened, confirmed });
  working.textContent = "";
  if (answer.go) {
    values = structuredClone(opened);
    keepDraft();
    return location.assign(answer.go);
  }
  sending = false;
  if (answer.errors) return showErrors(answer.errors);
  if (asked !== revision) return;
  preview.innerHTML = answer.html;
  preview.hidden = false;
  preview.focus();
}

form.addEventListener("input", ({ target }) => {
  const box = target.closest(".field");
  if (target.matches(".in-turn")) {
    const [step] = holderOf(values, box.dataset.path);
    step.after = target.checked ? null : [];
    return redraw(`[data-path="${box.dataset.path}"] .in-turn`);
  }
  take(target);
  if (target.name.endsWith(".kind")) return redraw(`[name="${target.name}"]`);
  changed();
  clearErrors(box);
  labelSteps(values);
});
form.addEventListener("click", ({ target }) => {
  const { add, move, remove, due } = target.dataset;
  const path = target.closest("[data-path]")?.dataset.path;
  if (add) addRow(add);
  else if (move) moveStep(path, Number(move));
  else if (remove !== undefined) removeRow(path);
  else if (due) {
    values.due = JSON.parse(due);
    redraw("button.main");
  } else if (target.id === "discard") {
    values = structuredClone(opened);
    restored.hidden = true;
    redraw("[name]:not([readonly])");
  }
});
// Enter in an input would add an order that is half typed, and a scanner ends every code with one.
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter" && event.target.matches("input") && form.querySelector("#info")) event.preventDefault();
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  const button = event.submitter;
  if (!sending) send(button?.getAttribute("formaction") ?? form.getAttribute("action"), Boolean(button?.hasAttribute("data-confirms")));
});
// The Back button must not bring a page that has been sent.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

if (draft()) {
  values = withBegunSteps({ ...values, ...draft() }, opened);
  restored.hidden = false;
}
draw(values);
if ("askAtOnce" in form.dataset) send(form.getAttribute("action"), false);
