// A tablet's questions: the counts, the reason for a breakdown, and whether to start in spite of something.
// They stand outside the live part, and what is typed in them outlives a reload.
import { keep, kept } from "./actions.js";

const DRAFT = `draft ${location.pathname}`;
let asked = null;

const dialogFor = ({ tap }) => document.getElementById({ down: "breakdown", start: "confirm" }[tap] ?? "count");
const fieldsOf = (dialog) => [...dialog.querySelectorAll("input, select")];
const property = (field) => (field.type === "checkbox" ? "checked" : "value");
const typedIn = (dialog) => Object.fromEntries(fieldsOf(dialog).map((field) => [field.name, field[property(field)]]));
const pieces = (count) => (count === 1 ? "1 piece" : `${count} pieces`);

// Each gives the dialog's words, which of its parts apply, and the fields that it adds to the tap.
const QUESTIONS = {
  count({ tap }, job, typed) {
    const single = job.pieces === 1;
    const [good, scrap] = single ? [+!typed.failed, +typed.failed] : [+typed.good, +typed.scrap];
    const left = job.pieces - good - scrap;
    const [fewer, more] = [tap === "done" && left > 0, tap === "done" && left < 0];
    const fate = tap === "part" ? "The job goes on with" : typed.final ? "The order is short of" : "Back into the queue:";
    const verb = tap === "part" ? "Finished since the last count" : "Done";
    return {
      words: {
        title: `${verb}: ${job.order}${single ? "" : `, of ${pieces(job.pieces)}`}`,
        rest: left > 0 ? `${fate} ${pieces(left)}.` : "",
      },
      applies: { counted: !single, single, fewer, more },
      fields: { good, scrap, final: fewer && typed.final, extra: more && typed.extra },
    };
  },
  breakdown({ machine }, job, typed) {
    const fields = { reason: typed.reason.trim() || null, minutes: +typed.minutes || null };
    return { words: { title: `${machine} has broken down` }, applies: {}, fields };
  },
  confirm({ machine }, job, typed, button) {
    const running = Object.values(job.running).join(", ");
    const fate = job.line ? "That piece is then taken to have moved on." : "Start pauses it.";
    return {
      words: {
        title: `Start ${job.order} on ${machine}?`,
        obstacle: job.obstacle ? `■ ${job.obstacle}.` : "",
        running: running && `${machine} is running ${running}. ${fate}`,
      },
      applies: { busy: running && !job.line },
      fields: { instead_of: job.line || button === "beside" ? [] : Object.keys(job.running) },
    };
  },
};

function update(dialog, button) {
  const typed = typedIn(dialog);
  const { words, applies, fields } = QUESTIONS[dialog.id](asked.tap, asked.job, typed, button);
  for (const [name, text] of Object.entries(words)) dialog.querySelector(`[data-show=${name}]`).textContent = text;
  for (const part of dialog.querySelectorAll("[data-when]")) part.hidden = !applies[part.dataset.when];
  keep(DRAFT, { ...asked, typed });
  return fields;
}

export const openDialog = () => document.querySelector("dialog[open]");

export function complain(text) {
  openDialog().querySelector("[data-show=error]").textContent = text && `✕ ${text}`;
}

export function ask(tap, job, typed = { good: tap.tap === "done" ? job.pieces : "" }) {
  const dialog = dialogFor(tap);
  asked = { tap, job };
  dialog.querySelector("form").reset();
  for (const field of fieldsOf(dialog)) if (field.name in typed) field[property(field)] = typed[field.name];
  update(dialog);
  dialog.showModal();
  complain("");
  if (document.activeElement.name === "good") document.activeElement.select();
}

export function dismiss() {
  openDialog()?.close();
  keep(DRAFT, null);
}

// The same question is then asked about the machine as it is now.
export function renewMark(markOf) {
  if (asked.tap.tap !== "start") asked.tap.mark = markOf(asked.tap.machine) ?? asked.tap.mark;
}

export function setUpDialogs(send) {
  for (const dialog of document.querySelectorAll("dialog")) {
    const form = dialog.querySelector("form");
    form.addEventListener("input", ({ target }) => {
      // Scrap comes out of the good pieces, until those are typed too.
      if (target.name === "good") asked.goodIsTyped = true;
      if (target.name === "scrap" && asked.tap.tap === "done" && !asked.goodIsTyped && target.validity.valid) {
        form.elements.good.value = Math.max(0, asked.job.pieces - target.value);
      }
      update(dialog);
    });
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      send({ ...asked.tap, ...update(dialog, event.submitter?.value) });
    });
    form.addEventListener("click", ({ target }) => {
      if ("close" in target.dataset) dismiss();
      if (!("reason" in target.dataset)) return;
      form.elements.reason.value = target.textContent;
      update(dialog);
    });
    dialog.addEventListener("cancel", dismiss);
  }
  const draft = kept(DRAFT);
  if (!draft || !dialogFor(draft.tap)) return;
  ask(draft.tap, draft.job, draft.typed);
  asked.goodIsTyped = draft.goodIsTyped;
}
