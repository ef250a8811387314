// A storehouse's forms for counts and deliveries.
import { act, say } from "./actions.js";

for (const form of document.querySelectorAll("form[data-event]")) {
  form.addEventListener("submit", async (submission) => {
    submission.preventDefault();
    const result = await act(form.dataset.event, Object.fromEntries(new FormData(form)));
    const isBooked = result.status === "accepted";
    say(result.reason ?? "Booked.", !isBooked);
    if (isBooked) for (const input of form.querySelectorAll("input")) input.value = "";
  });
}
