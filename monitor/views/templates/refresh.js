// Swaps in a fresh copy of the page, and says so loudly when it cannot.
const everyMs = 1000 * Number(document.body.dataset.refreshSeconds);

async function refresh() {
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    const [main, freshMain] = [document, fresh].map((page) => page.querySelector("main"));
    if (!freshMain) throw new Error(response.statusText);
    // What the user is typing or choosing stays as it is.
    const focused = document.activeElement;
    const forms = freshMain.querySelectorAll("form");
    main.querySelectorAll("form").forEach((form, place) => forms[place]?.replaceWith(form));
    main.replaceWith(freshMain);
    if (focused.isConnected) focused.focus({ preventScroll: true });
    document.title = fresh.title;
    document.getElementById("stale").hidden = true;
  } catch {
    document.getElementById("stale").hidden = false;
  }
  setTimeout(refresh, everyMs);
}

if (everyMs) setTimeout(refresh, everyMs);
