// Brings the page up to date from a fresh copy, and says so loudly when it cannot.
// It changes only what differs, so the focus, an opened <details> and a selection stay.
const everyMs = 1000 * Number(document.body.dataset.refreshSeconds);
const BOXES = "section, div, aside";

// What tells an element from its siblings, when rows come and go.
function identity(node) {
  if (node.nodeType !== Node.ELEMENT_NODE) return node.nodeName;
  const within = (selector) => node.querySelector(selector);
  const name =
    node.id ||
    (node.matches("form") && [...node.querySelectorAll("[type=hidden]")].map((each) => each.value).join()) ||
    (node.matches("a") && node.getAttribute("href")) ||
    (node.matches("tr, li, details") && within("a[href]")?.getAttribute("href")) ||
    (node.matches("details") && within("summary")?.textContent.replace(/\d+/g, "")) ||
    (node.matches(BOXES) && `${node.className} ${within("h1, h2, h3")?.textContent}`);
  return `${node.nodeName} ${name}`;
}

function update(node, fresh) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.data !== fresh.data) node.data = fresh.data;
    return;
  }
  if (node.matches("form") || node.isEqualNode(fresh)) return; // what the user is typing stays
  for (const name of new Set([...node.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (name === "open" || node.getAttribute(name) === fresh.getAttribute(name)) continue;
    if (fresh.hasAttribute(name)) node.setAttribute(name, fresh.getAttribute(name));
    else node.removeAttribute(name);
  }
  if (!node.hasAttribute("data-keep")) updateChildren(node, fresh); // else a script of its own does
}

function updateChildren(parent, fresh) {
  const unclaimed = new Map();
  for (const child of parent.childNodes) {
    const name = identity(child);
    if (!unclaimed.has(name)) unclaimed.set(name, []);
    unclaimed.get(name).push(child);
  }
  const pairs = [...fresh.childNodes].map((child) => [unclaimed.get(identity(child))?.shift(), child]);
  const left = [...unclaimed.values()].flat();
  for (const pair of pairs.filter(([kept, child]) => !kept && child.matches?.(BOXES))) {
    // A box whose heading has changed.
    const place = left.findIndex((each) => each.matches?.(BOXES) && each.cloneNode().isEqualNode(pair[1].cloneNode()));
    if (place >= 0) [pair[0]] = left.splice(place, 1);
  }
  for (const child of left) child.remove();
  let next = parent.firstChild;
  for (const [kept, child] of pairs) {
    if (kept) update(kept, child);
    // Text gives way, since moving an element would take the focus from it.
    while (kept?.nodeType === Node.ELEMENT_NODE && next.nodeType !== Node.ELEMENT_NODE) {
      next = next.nextSibling;
      next.previousSibling.remove();
    }
    if (kept && kept === next) next = next.nextSibling;
    else parent.insertBefore(kept ?? child, next);
  }
}

async function refresh() {
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(30000) });
    const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
    const [main, freshMain] = [document, fresh].map((page) => page.querySelector("main"));
    if (!freshMain || response.status >= 500) throw new Error(response.statusText);
    const focused = document.activeElement;
    const scripted = [...main.querySelectorAll("[data-keep]")];
    updateChildren(main, freshMain);
    // A script that arrives this way does not run.
    if ([...main.querySelectorAll("[data-keep]")].some((each) => !scripted.includes(each))) location.reload();
    if (focused.isConnected) focused.focus({ preventScroll: true });
    document.title = fresh.title;
    document.getElementById("stale").hidden = true;
  } catch {
    document.getElementById("stale").hidden = false;
  }
  setTimeout(refresh, everyMs);
}

if (everyMs) setTimeout(refresh, everyMs);
