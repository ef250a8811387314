// Sends actions, and shows their answers.

const answer = document.getElementById("answer");
let answerTimer;

export function say(text, bad) {
  answer.textContent = (bad ? "✕ " : "✓ ") + text;
  answer.className = bad ? "bad" : "";
  answer.hidden = false;
  clearTimeout(answerTimer);
  answerTimer = setTimeout(() => (answer.hidden = true), text.length > 20 ? 20000 : 2000);
}

// Gives the server's answer: a `status`, and a `reason` unless that is "accepted".
export async function act(type, fields, cell = document.body.dataset.cell) {
  try {
    const request = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(fields) };
    const result = await (await fetch(`/actions/${encodeURIComponent(cell)}/${type}`, request)).json();
    return { status: "refused", reason: result.error, ...result };
  } catch {
    return { status: "unanswered", reason: "The dispatcher did not answer. Look at the board before you try again." };
  }
}
