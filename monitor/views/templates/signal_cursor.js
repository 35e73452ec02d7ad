// A plot's cursor: the step that is read out, and the range that is being chosen with it.
import { LEFT, RIGHT, label } from "./signal_drawing.js";
import { duration, localTime } from "./signal_words.js";

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export class Cursor {
  second = null;
  anchor = null; // the other end of a range that is being chosen

  constructor(plot) {
    this.plot = plot;
  }

  get signal() { return this.plot.signal; }
  get stride() { return Math.ceil((this.signal?.edges.length ?? 0) / 50); }

  within(second) { return Math.floor(clamp(second, this.plot.range[0], this.plot.range[1] - 1)); }
  stepOf(second) { return clamp(this.signal.edges.findLastIndex((edge) => edge <= second), 0, this.signal.edges.length - 2); }

  point(second) {
    this.second = this.within(second);
    this.show();
  }

  pointAtStep(step) {
    const { edges } = this.signal;
    this.point(edges[clamp(step, 0, edges.length - 2)]);
    const lines = [...this.plot.section.querySelectorAll(".signal-label")].map((line) => [...line.children].slice(0, 2).map((each) => each.textContent).join(" "));
    this.plot.part("spoken").textContent = [this.plot.part("caption").textContent, ...lines].join("; ");
  }

  nudge(steps) {
    if (!this.signal) return;
    this.pointAtStep(this.second === null ? this.stepOf(this.plot.range[0] + this.plot.length / 2) : this.stepOf(this.second) + steps);
  }

  toOutage(way) {
    if (!this.signal) return;
    const down = this.signal.streams[0].seconds.unavailable;
    const bounds = [...down.keys()].filter((step) => down[step] && !(down[step - 1] && down[step + 1]));
    const at = this.second === null ? -way * Infinity : this.stepOf(this.second);
    const found = way > 0 ? bounds.find((step) => step > at) : bounds.findLast((step) => step < at);
    if (found !== undefined) this.pointAtStep(found);
  }

  // Whole steps, so that the range holds all that was drawn at its ends.
  get chosen() {
    const [first, last] = [this.anchor, this.second].map((second) => this.stepOf(second)).sort((a, b) => a - b);
    return [first, last + 1];
  }

  mark() {
    if (this.second === null) this.nudge(0);
    if (this.anchor === null) {
      this.anchor = this.second;
      return this.show();
    }
    const [from, to] = this.chosen.map((edge) => this.signal.edges[edge]);
    this.second = null;
    this.plot.open(from, to);
  }

  forget() {
    this.second = this.anchor = null;
    this.show();
  }

  show() {
    if (!this.signal) return;
    if (this.second < this.plot.range[0] || this.second >= this.plot.range[1]) this.second = this.anchor = null;
    const { edges, clock, step_s, timezone } = this.signal;
    const [line, band, caption] = ["cursor", "chosen", "caption"].map(this.plot.part);
    const x = (second) => LEFT + clamp((second - this.plot.range[0]) / this.plot.length, 0, 1) * (this.plot.width - LEFT - RIGHT);
    [line.hidden, band.hidden] = [this.second === null, this.anchor === null];
    if (line.hidden) {
      const detail = step_s > 1 ? `the worst of each ${duration(step_s)}` : "every second";
      caption.textContent = `${duration(Math.round(this.plot.length))}${this.plot.wanted.to ? "" : " up to now"}, ${detail}. Times are ${timezone}.`;
      return label(this.plot.holder, this.signal, 0, edges.length - 1);
    }
    const step = this.stepOf(this.second);
    const [first, stop] = band.hidden ? [step, step + 1] : this.chosen;
    const [from, to] = [edges[first], edges[stop]];
    line.style.left = `${x((edges[step] + edges[step + 1]) / 2)}px`;
    Object.assign(band.style, { left: `${x(from)}px`, width: `${x(to) - x(from)}px` });
    caption.textContent = localTime(from, clock) + (to - from > 1 ? `, for ${duration(to - from)}` : "");
    label(this.plot.holder, this.signal, first, stop);
  }
}
