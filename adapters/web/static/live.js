// Keeps a page live, and says so when it is not. The server draws, and escapes, all of the HTML.

const STALE_AFTER_MS = 6000;

// Gives `onNews` each message of a live route. Returns a function that asks again at once.
// Use one for each page: a browser opens only six connections to a server, over all of its tabs.
function listen(address, onNews) {
  const banner = document.getElementById("stale");
  let heard = Date.now();
  let connected, source;

  function connect() {
    source?.close();
    connected = Date.now();
    source = new EventSource(address);
    source.onmessage = (event) => {
      heard = Date.now();
      const news = JSON.parse(event.data);
      if (news !== null) onNews(news);
    };
  }

  function watch() {
    const silent = Date.now() - heard;
    const stale = silent >= STALE_AFTER_MS;
    banner.hidden = !stale;
    banner.textContent = `⚠ Stale: nothing from the dispatcher for ${Math.round(silent / 1000)} s. Trying again…`;
    document.body.classList.toggle("stale", stale);
    if (stale && Date.now() - connected > STALE_AFTER_MS / 2) connect();
  }

  connect();
  setInterval(watch, 500);
  return connect;
}

// Calls `onChange` on connecting, and then whenever the plan or the floor may have changed.
// It is never called again before the promise that it returned has settled.
export function onEdition(onChange) {
  let wanted, busy;
  listen("/live/editions", async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        await onChange();
      }
    } finally {
      busy = false;
    }
  });
}

// Replaces what `element` holds. Open details and the focus stay, and so does what was typed in a field with an id.
function replace(element, html) {
  const open = [...element.querySelectorAll("details[open]")].map((details) => details.id);
  const fields = [...element.querySelectorAll("input[id], textarea[id]")];
  const focused = element.contains(document.activeElement) ? document.activeElement : null;
  const typed = fields.filter((field) => field === focused || field.value !== field.defaultValue);
  element.innerHTML = html;
  open.forEach((id) => document.getElementById(id)?.setAttribute("open", ""));
  typed.forEach((field) => document.getElementById(field.id)?.replaceWith(field));
  if (!focused) return;
  const twin = (each) => (focused.id ? each.id === focused.id : each.outerHTML === focused.outerHTML);
  [...element.querySelectorAll("a, button, summary, input, textarea, select")].find(twin)?.focus({ preventScroll: true });
}

// Fills `element` from a live route. Returns a function that asks again at once, for use after an action.
export function keepLive(element, address, afterDraw = () => {}) {
  let pending = null;
  let pressing = false;

  function draw() {
    // A button that is replaced between press and release would lose the click, or give it to another order.
    if (pending === null || pressing) return;
    replace(element, pending);
    pending = null;
    afterDraw();
  }

  function release() {
    pressing = false;
    draw();
  }

  element.addEventListener("pointerdown", () => (pressing = true));
  for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => setTimeout(release, 50));
  return listen(address, (html) => {
    pending = html;
    draw();
  });
}
