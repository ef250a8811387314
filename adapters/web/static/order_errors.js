// Shows each of the order form's errors beside its input.

const form = document.getElementById("order-form");
const trouble = document.getElementById("trouble");

function unmark(note) {
  for (const input of form.querySelectorAll(`[aria-describedby="${note.id}"]`)) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
  note.remove();
}

export function clearErrors(within = form) {
  within.querySelectorAll(".error:not(#trouble)").forEach(unmark);
  if (!form.querySelector(".error:not(#trouble)")) trouble.hidden = true;
}

// Gives the element to go to, or nothing if the page has no such input.
function mark(path, cause, id) {
  const name = CSS.escape(path);
  const box = form.querySelector(`[data-path="${name}"]`) ?? form.querySelector(`[name="${name}"]`)?.closest(".field");
  if (!box) return null;
  const note = Object.assign(document.createElement("p"), { id, className: "error", tabIndex: -1, textContent: `✕ ${cause}` });
  box.closest("details")?.setAttribute("open", "");
  if (!box.matches(".field")) {
    box.firstElementChild.after(note);
    return note;
  }
  box.append(note);
  const inputs = [...box.querySelectorAll("input, select, textarea")];
  for (const input of inputs) {
    input.setAttribute("aria-invalid", "true");
    input.setAttribute("aria-describedby", id);
  }
  return inputs.find((input) => !input.matches(":disabled")) ?? note;
}

export function showErrors(causes) {
  const marked = [];
  const others = [];
  Object.entries(causes).forEach(([path, cause], number) => {
    const element = mark(path, cause, `error-${number}`);
    if (element) marked.push(element);
    else others.push(path ? `${path}: ${cause}` : cause[0].toUpperCase() + cause.slice(1));
  });
  if (marked.length) others.push(`Nothing was sent. See the ${marked.length > 1 ? `${marked.length} marks` : "mark"} above`);
  trouble.textContent = `✕ ${others.join(". ")}.`;
  trouble.hidden = false;
  [...form.querySelectorAll("input, select, textarea, .error")].find((each) => marked.includes(each))?.focus();
}
