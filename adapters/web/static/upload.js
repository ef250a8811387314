// The upload's forms work without this. It shows that one is on its way, and stops what would only be refused.
import { say } from "./actions.js";

function markEdited() {
  const confirm = document.getElementById("confirm");
  if (!confirm) return;
  // The difference that is shown belongs to the options as they were.
  confirm.disabled = true;
  document.getElementById("edited").hidden = false;
}

document.getElementById("options")?.addEventListener("input", markEdited);

document.querySelector("main").addEventListener("submit", (event) => {
  const form = event.target;
  const files = [...form.querySelectorAll("input[type=file]")].flatMap((input) => [...input.files]);
  if (files.reduce((bytes, file) => bytes + file.size, 0) > form.dataset.limit) {
    event.preventDefault();
    return say(`The upload is over the limit of ${form.dataset.limit / 2 ** 20} MiB. Use dispatcher import-orders.`, true);
  }
  const button = event.submitter;
  if (!button) return;
  const label = button.textContent;
  button.textContent = button.dataset.busy;
  button.disabled = true;
  addEventListener("pagehide", () => Object.assign(button, { textContent: label, disabled: false }), { once: true });
});
