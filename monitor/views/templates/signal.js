// The signal plot's range and cursor. The range lives in the address, which all plots of a page share.
import { LEFT, RIGHT, draw, label, shift } from "./signal_drawing.js";
import { listen } from "./signal_gestures.js";
import { duration, iso, localTime, secondOf } from "./signal_words.js";

const RANGE = ["from", "to", "last"];
const LONGEST_S = 20 * 365 * 86400;
const TICK_PX = 85;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rangeIn = (values) => Object.fromEntries(RANGE.filter((name) => values[name]).map((name) => [name, values[name]]));
const addressed = () => rangeIn(Object.fromEntries(new URLSearchParams(location.search)));

function withRange(address, range) {
  const url = new URL(address);
  for (const name of RANGE) url.searchParams.delete(name);
  for (const [name, value] of Object.entries(range)) url.searchParams.set(name, value);
  url.search = url.searchParams.toString().replaceAll("%3A", ":");
  return url;
}

class Plot {
  signal = null; // the last answer
  range = [0, 1]; // the seconds in view
  cursor = null;
  anchor = null; // the other end of a range that is being chosen
  isHeld = false;

  constructor(section) {
    this.section = section;
    this.part = (name) => section.querySelector(`.signal-${name}`);
    [this.area, this.holder, this.form] = ["plot", "streams", "range"].map(this.part);
    listen(this.area, this);
    const moves = {
      earlier: () => this.pan(-1 / 2),
      later: () => this.pan(1 / 2),
      in: () => this.zoom(1 / 2, this.cursor),
      out: () => this.zoom(2, this.cursor),
      now: () => this.follow(),
    };
    for (const button of section.querySelectorAll(".signal-buttons button")) {
      button.addEventListener("click", moves[button.dataset.move] ?? (() => this.go(rangeIn(button.dataset))));
    }
    this.form.addEventListener("input", () => (this.isTyping = true));
    this.form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.goToTyped();
    });
    new ResizeObserver(() => this.holder.clientWidth !== this.width && this.load()).observe(this.holder);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.signal && this.show());
  }

  get wanted() {
    return Object.keys(addressed()).length ? addressed() : rangeIn(this.section.dataset);
  }
  get length() { return this.range[1] - this.range[0]; }
  get now() { return secondOf(this.signal.now); }
  get stride() { return Math.ceil((this.signal?.edges.length ?? 0) / 50); }

  // Moving

  go(range, replaces = false) {
    const url = withRange(location.href, range);
    url.hash = this.section.id;
    if (url.href !== location.href) history[replaces ? "replaceState" : "pushState"](null, "", url);
    for (const plot of plots) plot.followAddress();
  }

  followAddress() {
    [this.anchor, this.isTyping] = [null, false];
    this.load();
  }

  // A range that is moved up to the present follows it from then on.
  settle(replaces = false) {
    const length = clamp(Math.round(this.length), 1, LONGEST_S);
    const start = clamp(Math.round(this.range[0]), 0, this.now - length);
    this.preview([start, start + length]);
    this.go(start + length >= this.now ? { last: length } : { from: iso(start), to: iso(start + length) }, replaces);
  }

  preview(range) {
    this.range = range;
    this.leadToEntry();
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => {
      shift(this.holder, this.range);
      this.showCursor();
    });
  }

  scaled(factor, around) {
    const length = clamp(this.length * factor, 1, LONGEST_S);
    const start = around - ((around - this.range[0]) * length) / this.length;
    return [start, start + length];
  }

  zoom(factor, around, replaces) {
    if (!this.signal) return;
    const usual = this.wanted.last ? this.range[1] : this.range[0] + this.length / 2;
    this.range = this.scaled(factor, around === null ? usual : around + 0.5);
    this.settle(replaces);
  }

  pan(share, replaces) {
    if (!this.signal) return;
    const by = Math.sign(share) * Math.ceil(Math.abs(share) * this.length);
    this.range = this.range.map((second) => second + by);
    this.settle(replaces);
  }

  follow() {
    this.go(this.signal ? { last: Math.min(Math.round(this.length), LONGEST_S) } : {});
  }

  // The daemon reads what was typed, since it knows the station's zone.
  async goToTyped() {
    const { from, to } = Object.fromEntries(new FormData(this.form));
    const answer = await this.ask({ from, to });
    if (answer) this.go({ from: answer.start, to: answer.end });
  }

  // The cursor

  shareAt(clientX) {
    const { left, width } = this.area.getBoundingClientRect();
    return (clientX - left - LEFT) / (width - LEFT - RIGHT);
  }
  secondAt(clientX) { return this.range[0] + this.shareAt(clientX) * this.length; }
  within(second) { return Math.floor(clamp(second, this.range[0], this.range[1] - 1)); }
  stepOf(second) { return clamp(this.signal.edges.findLastIndex((edge) => edge <= second), 0, this.signal.edges.length - 2); }

  point(second) {
    this.cursor = this.within(second);
    this.showCursor();
  }

  pointAtStep(step) {
    const { edges } = this.signal;
    this.point(edges[clamp(step, 0, edges.length - 2)]);
    const lines = [...this.section.querySelectorAll(".signal-label")].map((line) => [...line.children].slice(0, 2).map((each) => each.textContent).join(" "));
    this.part("spoken").textContent = [this.part("caption").textContent, ...lines].join("; ");
  }

  nudge(steps) {
    if (!this.signal) return;
    this.pointAtStep(this.cursor === null ? this.stepOf(this.range[0] + this.length / 2) : this.stepOf(this.cursor) + steps);
  }

  toOutage(way) {
    if (!this.signal) return;
    const down = this.signal.streams[0].seconds.unavailable;
    const bounds = [...down.keys()].filter((step) => down[step] && !(down[step - 1] && down[step + 1]));
    const at = this.cursor === null ? -way * Infinity : this.stepOf(this.cursor);
    const found = way > 0 ? bounds.find((step) => step > at) : bounds.findLast((step) => step < at);
    if (found !== undefined) this.pointAtStep(found);
  }

  // Whole steps, so that the range holds all that was drawn at its ends.
  get chosen() {
    const [first, last] = [this.anchor, this.cursor].map((second) => this.stepOf(second)).sort((a, b) => a - b);
    return [first, last + 1];
  }

  mark() {
    if (this.cursor === null) this.nudge(0);
    if (this.anchor === null) {
      this.anchor = this.cursor;
      return this.showCursor();
    }
    const [from, to] = this.chosen.map((edge) => this.signal.edges[edge]);
    this.cursor = null;
    this.preview([from, to]);
    this.go({ from: iso(from), to: iso(to) });
  }

  forget() {
    this.cursor = this.anchor = null;
    this.showCursor();
  }

  showCursor() {
    if (!this.signal) return;
    if (this.cursor < this.range[0] || this.cursor >= this.range[1]) this.cursor = this.anchor = null;
    const { edges, clock, step_s, timezone } = this.signal;
    const [line, band, caption] = ["cursor", "chosen", "caption"].map(this.part);
    const x = (second) => LEFT + clamp((second - this.range[0]) / this.length, 0, 1) * (this.width - LEFT - RIGHT);
    [line.hidden, band.hidden] = [this.cursor === null, this.anchor === null];
    if (line.hidden) {
      const detail = step_s > 1 ? `the worst of each ${duration(step_s)}` : "every second";
      caption.textContent = `${duration(Math.round(this.length))}${this.wanted.to ? "" : " up to now"}, ${detail}. Times are ${timezone}.`;
      return label(this.holder, this.signal, 0, edges.length - 1);
    }
    const step = this.stepOf(this.cursor);
    const [first, stop] = band.hidden ? [step, step + 1] : this.chosen;
    const [from, to] = [edges[first], edges[stop]];
    line.style.left = `${x((edges[step] + edges[step + 1]) / 2)}px`;
    Object.assign(band.style, { left: `${x(from)}px`, width: `${x(to) - x(from)}px` });
    caption.textContent = localTime(from, clock) + (to - from > 1 ? `, for ${duration(to - from)}` : "");
    label(this.holder, this.signal, first, stop);
  }

  // Reading

  async ask(range) {
    const { link, direction } = this.section.dataset;
    const ticks = clamp(Math.floor(this.holder.clientWidth / TICK_PX), 2, 14);
    const problem = this.part("problem");
    try {
      if (!window.Plotly) throw new Error("The plotting library did not load. Reload the page.");
      const query = new URLSearchParams({ link, direction, ...range, ticks });
      const response = await fetch(`api/v1/signal?${query}`, { signal: AbortSignal.timeout(60000) }).catch(() => null);
      const answer = await response?.json().catch(() => null);
      if (!response?.ok || !answer) throw new Error(answer?.error ?? "The monitor does not answer. The plot is out of date.");
      problem.hidden = true;
      return answer;
    } catch (error) {
      [problem.textContent, problem.hidden] = [error.message, false];
      if (!this.signal) this.part("caption").textContent = "";
      return null;
    }
  }

  // One request at a time. Abandoning one would end the daemon's reader, which is slow to start.
  async load(isRoutine = false) {
    [this.width, this.isDue] = [this.holder.clientWidth, true];
    if (!isRoutine) this.area.setAttribute("aria-busy", true);
    if (this.isLoading) return;
    clearTimeout(this.timer);
    this.isLoading = true;
    try {
      while (this.isDue) {
        this.isDue = false;
        const answer = await this.ask(this.wanted);
        if (!answer || this.isDue || (this.isHeld && this.signal)) continue;
        [this.signal, this.range] = [answer, [answer.start, answer.end].map(secondOf)];
        await this.show();
      }
    } finally {
      this.isLoading = false;
      this.area.setAttribute("aria-busy", false);
      this.loadLater();
    }
  }

  loadLater() {
    const isLive = !this.signal || this.range[1] >= this.now;
    const again = () => (document.hidden || this.isHeld || this.isTyping || this.anchor !== null ? this.loadLater() : this.load(true));
    this.timer = setTimeout(again, !isLive ? 60000 : this.length <= 600 ? 5000 : 15000);
  }

  async show() {
    const { clock, notes } = this.signal;
    const drawn = draw(this.holder, this.signal, this.range);
    this.showCursor();
    ["from", "to"].forEach((name, n) => {
      const input = this.form.elements[name];
      const isBeingRead = input === document.activeElement && !this.wanted.to && input.value;
      if (!this.isTyping && !isBeingRead) input.value = localTime(this.range[n], clock);
    });
    const wanted = JSON.stringify(this.wanted);
    for (const button of this.section.querySelectorAll("button[data-last], button[data-from]")) {
      button.setAttribute("aria-pressed", JSON.stringify(rangeIn(button.dataset)) === wanted);
    }
    this.part("notes").replaceChildren(...notes.map((textContent) => Object.assign(document.createElement("small"), { textContent })));
    this.leadToEntry();
    await drawn;
  }

  leadToEntry() {
    const [from, to] = this.range.map((second) => iso(Math.round(second)));
    const { direction } = this.section.dataset;
    const query = new URLSearchParams({ link: this.signal.link, from, to, ...(direction && { direction }) });
    this.part("entry")?.setAttribute("href", `entry?${query}`);
  }
}

const plots = [...document.querySelectorAll("section.signal")].map((section) => new Plot(section));
addEventListener("popstate", () => plots.forEach((plot) => plot.followAddress()));
document.addEventListener("click", ({ target }) => {
  const link = target.closest?.("a[data-keeps-range]");
  if (link) link.href = withRange(link.href, addressed());
});
