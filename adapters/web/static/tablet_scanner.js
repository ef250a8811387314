// A keyboard-type scanner types an id and Enter, wherever the focus is.

// No hand types this many keys at this pace.
const LONGEST_GAP_MS = 60;
const FEWEST_KEYS = 3;

// `onScan` gets the code. With a dialog open, a scan is undone and `onUnwanted` is called.
export function listenForScans(field, onScan, onUnwanted) {
  let burst = { keys: "", at: 0 };

  function noteKey({ key, target, timeStamp }) {
    if (timeStamp - burst.at > LONGEST_GAP_MS) burst = { keys: "", target, before: target.value };
    burst.keys += key;
    burst.at = timeStamp;
  }

  function takeBack({ target, before }) {
    if (!target.matches("input") || target.closest("dialog:not([open])")) return;
    target.value = before;
    target.dispatchEvent(new Event("input", { bubbles: true }));
  }

  addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.metaKey || (event.ctrlKey && !event.altKey) || event.repeat) return;
    const inDialog = document.querySelector("dialog[open]");
    const isScanning = event.timeStamp - burst.at <= LONGEST_GAP_MS;
    if (key === "Enter" && isScanning && burst.keys.length >= FEWEST_KEYS && burst.target !== field) {
      // The field may have only the end of the code, if a dialog closed during the scan.
      event.preventDefault();
      if (target === field) {
        takeBack({ target, before: "" });
        field.blur();
      }
      takeBack(burst);
      if (inDialog || !field) onUnwanted();
      else onScan(burst.keys);
    } else if (key?.length === 1) {
      // A space in an id must not press the button that has the focus.
      if (key === " " && isScanning && target.matches("button")) event.preventDefault();
      noteKey(event);
      if (field && !inDialog && key !== " " && !target.matches("input")) {
        field.value = "";
        field.focus({ preventScroll: true });
      }
    }
  }, true);
}
