// A signal plot: keeps the range in view, the address and the daemon's answer in step.
import { addressed, rangeIn, withRange } from "./signal_address.js";
import { Cursor, clamp } from "./signal_cursor.js";
import { LEFT, RIGHT, draw, shift } from "./signal_drawing.js";
import { listen } from "./signal_gestures.js";
import { iso, localTime, secondOf } from "./signal_words.js";

const LONGEST_S = 20 * 365 * 86400;
const TICK_PX = 85;

class Plot {
  signal = null; // the last answer
  range = [0, 1]; // the seconds in view
  cursor = new Cursor(this);
  isHeld = false;

  constructor(section) {
    this.section = section;
    this.part = (name) => section.querySelector(`.signal-${name}`);
    [this.area, this.holder, this.form] = ["plot", "streams", "range"].map(this.part);
    listen(this.area, this);
    const moves = {
      earlier: () => this.pan(-1 / 2),
      later: () => this.pan(1 / 2),
      in: () => this.zoom(1 / 2, this.cursor.second),
      out: () => this.zoom(2, this.cursor.second),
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

  // Moving

  go(range, replaces = false) {
    const url = withRange(location.href, range);
    url.hash = this.section.id;
    if (url.href !== location.href) history[replaces ? "replaceState" : "pushState"](null, "", url);
    for (const plot of plots) plot.followAddress();
  }

  followAddress() {
    [this.cursor.anchor, this.isTyping] = [null, false];
    this.load();
  }

  // A range that is moved up to the present follows it from then on.
  settle(replaces = false) {
    const length = clamp(Math.round(this.length), 1, LONGEST_S);
    const start = clamp(Math.round(this.range[0]), 0, this.now - length);
    this.preview([start, start + length]);
    this.go(start + length >= this.now ? { last: length } : { from: iso(start), to: iso(start + length) }, replaces);
  }

  open(from, to) {
    this.preview([from, to]);
    this.go({ from: iso(from), to: iso(to) });
  }

  preview(range) {
    this.range = range;
    this.leadToEntry();
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(() => {
      shift(this.holder, this.range);
      this.cursor.show();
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

  shareAt(clientX) {
    const { left, width } = this.area.getBoundingClientRect();
    return (clientX - left - LEFT) / (width - LEFT - RIGHT);
  }
  secondAt(clientX) { return this.range[0] + this.shareAt(clientX) * this.length; }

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
    const again = () => (document.hidden || this.isHeld || this.isTyping || this.cursor.anchor !== null ? this.loadLater() : this.load(true));
    this.timer = setTimeout(again, !isLive ? 60000 : this.length <= 600 ? 5000 : 15000);
  }

  async show() {
    const { clock, notes } = this.signal;
    const drawn = draw(this.holder, this.signal, this.range);
    this.cursor.show();
    ["from", "to"].forEach((name, n) => {
      const input = this.form.elements[name];
      const isBeingRead = input === document.activeElement && !this.wanted.to && input.value;
      if (!this.isTyping && !isBeingRead) input.value = localTime(this.range[n], clock);
      input.classList.toggle("with-offset", input.value.length > 19);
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
