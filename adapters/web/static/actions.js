// Sends actions, and shows their answers. Each action has a key, by which the server knows it if it comes again.

const ANSWER_WITHIN_MS = 15000;
const PAUSES_MS = [300, 1000, 2000];
// For so long, doing again what got no answer counts as another try of the same action.
const SAME_ACTION_MS = 10 * 60000;
const answer = document.getElementById("answer");
const underWay = new Map();
let answerTimer;

export function say(text, bad) {
  answer.textContent = (bad ? "✕ " : "✓ ") + text;
  answer.className = bad ? "bad" : "";
  answer.hidden = false;
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => (answer.hidden = true), text.length > 20 ? 20000 : 2000);
}

export const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

// `crypto.randomUUID` is missing on plain http.
export function newKey() {
  const bytes = [...crypto.getRandomValues(new Uint8Array(12))];
  return "board-" + bytes.map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

// What outlives a reload of this tab. Null forgets it. A browser that allows no storage works on without.
export function keep(name, value) {
  try {
    if (value === null) sessionStorage.removeItem(name);
    else sessionStorage.setItem(name, JSON.stringify(value));
  } catch {}
}

export function kept(name) {
  try {
    return JSON.parse(sessionStorage.getItem(name));
  } catch {
    return null;
  }
}

// One try. Gives the server's answer: a `status`, and a `reason` unless that is "accepted".
export async function post(address, fields, key) {
  try {
    const headers = { "Content-Type": "application/json", "Idempotency-Key": key };
    const signal = AbortSignal.timeout?.(ANSWER_WITHIN_MS);
    const response = await fetch(address, { method: "POST", headers, body: JSON.stringify(fields), signal });
    if (response.status >= 500) throw new Error(response.statusText);
    const result = await response.json();
    return { status: "refused", reason: result.error, ...result };
  } catch {
    return { status: "unanswered", reason: "The dispatcher did not answer. Try again: it will not be booked twice." };
  }
}

async function insist(address, fields, action) {
  const last = kept("unanswered");
  const key = last?.action === action && Date.now() - last.at < SAME_ACTION_MS ? last.key : newKey();
  keep("unanswered", { action, key, at: Date.now() });
  let result = await post(address, fields, key);
  for (const pause of PAUSES_MS) {
    if (result.status !== "unanswered") break;
    await sleep(pause);
    result = await post(address, fields, key);
  }
  if (!["unanswered", "waiting"].includes(result.status) && kept("unanswered")?.key === key) keep("unanswered", null);
  return result;
}

// Sends an event, and tries again if the answer is lost. A second tap meanwhile shares the first one's answer.
export function act(type, fields, cell = document.body.dataset.cell) {
  const address = `/actions/${encodeURIComponent(cell)}/${type}`;
  const action = JSON.stringify([address, fields]);
  if (!underWay.has(action)) underWay.set(action, insist(address, fields, action).finally(() => underWay.delete(action)));
  return underWay.get(action);
}
