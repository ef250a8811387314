document.querySelector("#print")?.addEventListener("click", () => print());

// The page may have been open for hours. Swedish writes a time as the server does, as in 2026-03-02 06:05.
addEventListener("beforeprint", () => {
  const format = { timeZone: document.body.dataset.zone, dateStyle: "short", timeStyle: "short" };
  const now = new Date().toLocaleString("sv-SE", format);
  for (const time of document.querySelectorAll(".printed")) time.textContent = now;
});

document.querySelector("#tick-all")?.addEventListener("change", (event) => {
  for (const box of document.querySelectorAll("input[name=order]")) box.checked = event.target.checked;
});
