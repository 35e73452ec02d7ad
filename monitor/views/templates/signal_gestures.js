// Mouse, touch and keys on a plot. Plotly's own have no keys, and keep a phone from scrolling.
const LEAST_DRAG_PX = 5;
const WHEEL_RESTS_MS = 250;

export function listen(area, plot) {
  listenToPointers(area, plot);
  listenToWheel(area, plot);
  area.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const action = actionOf(event, plot);
    if (!action) return;
    event.preventDefault();
    action();
  });
  area.addEventListener("dblclick", (event) => plot.zoom(4, plot.secondAt(event.clientX)));
  area.addEventListener("blur", () => plot.cursor.forget());
}

function actionOf({ key, shiftKey, repeat }, plot) {
  const arrow = (way) => () => (shiftKey ? plot.cursor.nudge(way * plot.cursor.stride) : plot.pan(way / 4, repeat));
  const zoom = (factor) => () => plot.zoom(factor, plot.cursor.second, repeat);
  return {
    ArrowLeft: arrow(-1),
    ArrowRight: arrow(1),
    "+": zoom(1 / 2),
    "=": zoom(1 / 2),
    "-": zoom(2),
    ",": () => plot.cursor.nudge(-1),
    ".": () => plot.cursor.nudge(1),
    p: () => plot.cursor.toOutage(-1),
    n: () => plot.cursor.toOutage(1),
    Enter: () => plot.cursor.mark(),
    " ": () => plot.cursor.mark(),
    Escape: () => plot.cursor.forget(),
    Home: () => plot.go({}),
    End: () => plot.follow(),
  }[key.length === 1 ? key.toLowerCase() : key];
}

function listenToPointers(area, plot) {
  const down = new Map(); // for each pointer, where it is and the second that it has hold of
  let gesture = null; // "choosing" or "moving", once a pointer has gone far enough

  area.addEventListener("pointerdown", (event) => {
    if (event.button || !plot.signal) return;
    area.setPointerCapture(event.pointerId);
    const { clientX: x } = event;
    down.set(event.pointerId, { began: x, x, second: plot.secondAt(x) });
    plot.isHeld = true;
  });

  area.addEventListener("pointermove", (event) => {
    const pointer = down.get(event.pointerId);
    if (event.pointerType !== "touch" && gesture !== "moving") plot.cursor.point(plot.secondAt(event.clientX));
    if (!pointer) return;
    pointer.x = event.clientX;
    if (!gesture && Math.abs(pointer.x - pointer.began) >= LEAST_DRAG_PX) {
      gesture = event.pointerType === "touch" || event.shiftKey ? "moving" : "choosing";
      if (gesture === "choosing") plot.cursor.anchor = plot.cursor.within(pointer.second);
    }
    if (gesture === "choosing") plot.cursor.show();
    if (gesture === "moving") plot.preview(keptUnder([...down.values()], plot));
  });

  function release(event) {
    if (!down.delete(event.pointerId) || down.size) return;
    plot.isHeld = false;
    if (gesture === "moving") plot.settle();
    else if (event.type === "pointercancel") plot.cursor.forget();
    else if (gesture === "choosing") plot.cursor.mark();
    else plot.cursor.point(plot.secondAt(event.clientX));
    gesture = null;
  }
  area.addEventListener("pointerup", release);
  area.addEventListener("pointercancel", release);
  area.addEventListener("pointerleave", (event) => {
    if (event.pointerType !== "touch" && plot.cursor.anchor === null) plot.cursor.forget();
  });
}

// The range in which each pointer still has hold of its second.
function keptUnder([one, other], plot) {
  const apart = other ? plot.shareAt(other.x) - plot.shareAt(one.x) : 0;
  const pinched = Math.abs(apart) > 0.02 ? (other.second - one.second) / apart : 0;
  const length = pinched > 0 ? pinched : plot.length;
  const start = one.second - plot.shareAt(one.x) * length;
  return [start, start + length];
}

function listenToWheel(area, plot) {
  let resting;
  function turn(event) {
    const isSideways = Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (!plot.signal || !(event.ctrlKey || isSideways)) return; // the page scrolls
    event.preventDefault();
    const by = (event.deltaX * plot.length) / area.clientWidth;
    const factor = Math.exp(Math.max(-40, Math.min(40, event.deltaY)) / 100);
    plot.isHeld = true;
    plot.preview(isSideways ? plot.range.map((second) => second + by) : plot.scaled(factor, plot.secondAt(event.clientX)));
    clearTimeout(resting);
    resting = setTimeout(() => {
      plot.isHeld = false;
      plot.settle();
    }, WHEEL_RESTS_MS);
  }
  area.addEventListener("wheel", turn, { passive: false });
}
