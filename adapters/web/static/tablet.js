// The operator's tablet. A tap is kept until it has its answer, and is sent again under the same key.
import { keep, kept, newKey, post, say, sleep } from "./actions.js";
import { keepLive } from "./live.js";
import { ask, complain, dismiss, openDialog, renewMark, setUpDialogs } from "./tablet_dialogs.js";
import { listenForScans } from "./tablet_scanner.js";

// Buttons that have just changed take no tap for this long, since it was aimed at the old ones.
const SETTLE_MS = 700;
const RETRY_MS = 1500;
const BOOKED = { start: "Started.", pause: "Paused.", part: "Booked.", done: "Booked.", down: "Reported.", ready: "Noted.", undo: "Undone." };
const [UNSENT, TYPED] = ["unsent", "typed"].map((name) => `${name} ${location.pathname}`);
const { cell, place } = document.body.dataset;
const home = `/cells/${encodeURIComponent(cell)}`;
const [live, found, unsent, scan, search] = ["live", "found", "unsent", "scan", "search"].map((id) => document.getElementById(id));
const tapsShown = () => [...live.querySelectorAll("[data-tap]")].map((button) => button.dataset.tap).join();
const markOf = (machine) => [...live.querySelectorAll("[data-mark]")].find((each) => each.dataset.machine === machine)?.dataset.mark;
let [sending, settledAt, shown, lookUps] = [false, 0, tapsShown(), 0];

const isLocked = () => sending || performance.now() < settledAt;

function showLock() {
  for (const button of document.querySelectorAll("[data-tap], dialog button:not([type])")) button.setAttribute("aria-disabled", isLocked());
}

function settle() {
  settledAt = performance.now() + SETTLE_MS;
  showLock();
  setTimeout(showLock, SETTLE_MS + 10);
}

const refresh = keepLive(live, `/live?${place}`, () => {
  if (shown !== tapsShown() && !openDialog()) settle();
  shown = tapsShown();
  showLock();
});

async function deliver({ tap, key }) {
  sending = true;
  showLock();
  let result;
  while (["unanswered", "waiting"].includes((result = await post(`${home}/taps`, tap, key)).status)) {
    unsent.hidden = false;
    if (openDialog()) complain("No answer yet. It is being sent again, and will be booked only once.");
    await sleep(RETRY_MS);
  }
  keep(UNSENT, null);
  unsent.hidden = true;
  sending = false;
  settle();
  refresh();
  showAnswer(tap, result);
}

function showAnswer(tap, { status, reason }) {
  const isAccepted = status === "accepted";
  if (!isAccepted && openDialog() && tap.tap !== "start") {
    complain(reason);
    // By then the screen behind the dialog is up to date.
    return setTimeout(() => renewMark(markOf), SETTLE_MS - 50);
  }
  dismiss();
  say(isAccepted ? BOOKED[tap.tap] : reason, !isAccepted);
  found?.replaceChildren();
  if (tap.tap === "start") scrollTo(0, 0);
}

function send(tap) {
  if (isLocked()) return;
  const sent = { tap, key: newKey() };
  keep(UNSENT, sent);
  deliver(sent);
}

function press(button) {
  const tap = JSON.parse(button.dataset.tap);
  const job = JSON.parse(button.dataset.job ?? "{}");
  const isDoubtful = job.obstacle || Object.keys(job.running ?? {}).length;
  if (!isDoubtful && !["part", "done", "down"].includes(tap.tap)) return send(tap);
  ask(tap, job);
  settle();
}

// Gives nothing if there is no answer, or if a later look-up has overtaken this one.
async function lookUp(question) {
  const number = ++lookUps;
  try {
    const response = await fetch(`${home}/waiting-jobs?${place}&${new URLSearchParams(question)}`);
    const result = await response.json();
    if (number !== lookUps) return;
    if (!response.ok) return say(result.error, true);
    found.innerHTML = result.html;
    showLock();
    return result;
  } catch {
    say("The dispatcher did not answer, so nothing was started. Try again.", true);
  }
}

async function onScan(code) {
  if (sending) return say("The last tap has had no answer yet. Scan again in a moment.", true);
  await sleep(settledAt - performance.now() + 10);
  document.getElementById("answer").hidden = true;
  const result = await lookUp({ scan: code });
  if (!result) return;
  if (result.certain && !sending && !openDialog()) {
    // A scan names its job, so it cannot have been aimed at another.
    settledAt = 0;
    return press(found.querySelector("[data-tap]"));
  }
  if (found.querySelector("li")) found.scrollIntoView({ block: "center" });
  else say(result.words, true);
}

function setUpFields() {
  const fields = [...document.querySelectorAll("#other input")];
  const remember = () => keep(TYPED, Object.fromEntries(fields.map((field) => [field.name, field.value])));
  for (const field of fields) {
    field.value = kept(TYPED)?.[field.name] ?? "";
    field.addEventListener("input", remember);
  }
  scan?.addEventListener("submit", (event) => {
    event.preventDefault();
    const { code } = scan.elements;
    if (code.value.trim()) onScan(code.value);
    code.value = "";
    code.blur();
    remember();
  });
  search?.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (await lookUp({ q: search.elements.q.value })) search.scrollIntoView();
  });
}

addEventListener("click", ({ target }) => target.dataset?.tap && !isLocked() && press(target));
setUpFields();
setUpDialogs(send);
listenForScans(scan?.elements.code, onScan, () =>
  openDialog() ? complain("The scan was not used. Answer or cancel this first.") : say("No job can be started from this screen.", true),
);
if (kept(UNSENT)) deliver(kept(UNSENT));
