// Draws the answer of api/v1/signal with Plotly: for each stream a strip of states, then its readings.
// Names go into elements of our own, since Plotly would read them as markup.
import { FLAGS, READINGS, secondOf, stateText, worstText } from "./signal_words.js";

export const LEFT = 50;
export const RIGHT = 6;
const [LABEL, STRIP, FLAG_ROW, FIRST_PANEL, PANEL, AXIS] = [24, 16, 12, 130, 76, 24];
const LOWEST_BER = 1e-10;
const LEAST_RANGE = 4; // or a steady signal's noise would look like drama
const CLEAR = "rgba(0,0,0,0)";

export async function draw(holder, signal, range) {
  const style = getComputedStyle(holder);
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  const frame = { signal, range, colour, width: holder.clientWidth, font: style.fontFamily };
  while (holder.children.length > signal.streams.length) {
    Plotly.purge(holder.lastChild.firstChild);
    holder.lastChild.remove();
  }
  while (holder.children.length < signal.streams.length) {
    holder.appendChild(document.createElement("div")).append(document.createElement("figure"));
  }
  await Promise.all(signal.streams.map((stream, n) => drawStream(holder.children[n], stream, frame)));
}

// Moves what is drawn, until the new range's own data has come.
export function shift(holder, range) {
  for (const each of holder.children) Plotly.relayout(each.firstChild, { "xaxis.range": [...range] });
}

// Beside each title, what the steps from `first` to before `stop` held.
export function label(holder, signal, first, stop) {
  signal.streams.forEach((stream, n) => {
    for (const output of holder.children[n].querySelectorAll("output")) {
      const { reading } = output.dataset;
      output.value = reading ? worstText(stream, reading, first, stop) : stateText(stream, first, stop);
    }
  });
}

function drawStream(element, stream, frame) {
  const { signal, range, colour, width } = frame;
  const flags = Object.keys(FLAGS).filter((name) => name in stream.worst);
  const [readings, isBrief] = readingsOf(stream, signal);
  const name = stream.link === signal.link ? stream.direction : `${stream.link} ${stream.direction}`;
  const labels = [labelAt(0, name, "", [])];
  const stripHeight = STRIP + FLAG_ROW * flags.length;
  let bottom = LABEL + stripHeight;
  const panels = readings.map((reading, n) => {
    labels.push(labelAt(bottom + 6, READINGS[reading].title, reading, limitsOf(stream, reading)));
    const top = bottom + LABEL;
    bottom = top + (n || isBrief ? PANEL : FIRST_PANEL);
    return { reading, top, bottom };
  });

  const domain = (top, end) => [1 - (end - LABEL) / (bottom - LABEL), 1 - (top - LABEL) / (bottom - LABEL)];
  const hasAxis = readings.length > 0 || stream === signal.streams.at(-1);
  const layout = {
    width,
    height: bottom + (hasAxis ? AXIS : 8),
    margin: { l: LEFT, r: RIGHT, t: LABEL, b: hasAxis ? AXIS : 8, autoexpand: false },
    paper_bgcolor: CLEAR,
    plot_bgcolor: CLEAR,
    showlegend: false,
    font: { family: frame.font, size: 11, color: colour("muted") },
    xaxis: {
      type: "linear",
      range: [...range],
      tickvals: signal.ticks.map(([second]) => second),
      ticktext: signal.ticks.map(([, text]) => text),
      tickangle: 0,
      showticklabels: hasAxis,
      showgrid: false,
      zeroline: false,
      showline: readings.length > 0,
      linecolor: colour("line"),
      ticks: hasAxis ? "outside" : "",
      ticklen: 4,
      tickcolor: colour("muted"),
    },
    yaxis: { domain: [0, 1], range: [0, 1], visible: false },
    yaxis2: {
      domain: domain(LABEL, LABEL + stripHeight),
      range: [stripHeight, 0],
      tickvals: [STRIP / 2, ...flags.map((_, n) => STRIP + FLAG_ROW * (n + 0.6))],
      ticktext: ["state", ...flags.map((flag) => FLAGS[flag].title)],
      tickfont: { size: 10 },
      showgrid: false,
      zeroline: false,
    },
  };
  const traces = stateTraces(stream, flags, frame, 1 - stripHeight / (bottom - LABEL));
  panels.forEach(({ reading, top, bottom: end }, n) => {
    const panel = panelOf(stream, reading, `y${n + 3}`, frame);
    layout[`yaxis${n + 3}`] = { ...panel.axis, domain: domain(top, end) };
    traces.push(...panel.traces);
  });
  const figure = element.firstChild;
  while (figure.nextSibling) figure.nextSibling.remove();
  element.append(...labels);
  figure.setAttribute("aria-hidden", "true");
  return Plotly.react(figure, traces, layout, { staticPlot: true });
}

// Among many directions each gets one panel for its level and one for its errors.
function readingsOf(stream, signal) {
  const given = (names) => names.filter((name) => name in stream.worst);
  if (signal.streams.length <= 3) return [given(Object.keys(READINGS)), false];
  const kinds = [["attenuation_db", "esn0_db", "level_dbm"], ["ber", "errored_share", "noise_pw0"]];
  return [kinds.flatMap((names) => given(names).slice(0, 1)), true];
}

function limitsOf(stream, reading) {
  const limits = stream.limits.filter((each) => each.reading === reading);
  return [...new Set(limits.map((each) => each.name))].map((name) => ({
    name,
    pieces: limits.filter((each) => each.name === name),
    isSevere: !["fade", "clear sky"].includes(name),
  }));
}

// The limits are named here, where no word can hide a spike.
function labelAt(top, title, reading, limits) {
  const line = Object.assign(document.createElement("div"), { className: "signal-label" });
  line.style.top = `${top}px`;
  line.appendChild(document.createElement("span")).textContent = title;
  const output = line.appendChild(document.createElement("output"));
  output.dataset.reading = reading;
  output.setAttribute("aria-live", "off");
  for (const { name, pieces, isSevere } of limits) {
    const key = line.appendChild(document.createElement("small"));
    const at = name === "margin" && reading !== "attenuation_db" ? " at" : "";
    key.textContent = `${name}${at} ${READINGS[reading].text(pieces.at(-1).value)}`;
    key.classList.toggle("signal-limit", isSevere);
  }
  return line;
}

function stateTraces(stream, flags, { signal: { edges }, range, colour, width }, panelsTop) {
  const thinnest = (2 * (range[1] - range[0])) / (width - LEFT - RIGHT); // or an outage would vanish
  function boxes(name, marked, yaxis, low, high, look) {
    const [x, y] = [[], []];
    for (let n = 0; n < marked.length; n++) {
      if (!marked[n]) continue;
      const start = edges[n];
      while (marked[n + 1]) n++;
      const extra = Math.max(0, thinnest - (edges[n + 1] - start)) / 2;
      const [left, right] = [start - extra, edges[n + 1] + extra];
      x.push(left, right, right, left, left, null);
      y.push(low, low, high, high, low, null);
    }
    return { name, x, y, yaxis, mode: "lines", line: { width: 0, simplify: false }, fill: "toself", ...look };
  }
  const solid = (name, opacity = 1) => ({ fillcolor: colour(name), opacity });
  const pattern = (shape, opacity = 1) => ({
    fillpattern: { shape, size: 5, solidity: 0.22, fgcolor: colour("muted"), bgcolor: colour("card") },
    opacity,
  });
  const { available, excluded, no_data, severely_errored, unavailable } = stream.seconds;
  return [
    boxes("behind", excluded, "y", 0, panelsTop, pattern(".", 0.35)),
    boxes("behind", no_data, "y", 0, panelsTop, pattern("/", 0.25)),
    boxes("behind", unavailable, "y", 0, panelsTop, solid("outage", 0.14)),
    boxes("available", available, "y2", 0, STRIP, solid("fine")),
    boxes("severe", severely_errored, "y2", 0.7 * STRIP, STRIP, solid("severe")),
    boxes("excluded", excluded, "y2", 0, STRIP, pattern(".")),
    boxes("no data", no_data, "y2", 0, STRIP, pattern("/")),
    boxes("unavailable", unavailable, "y2", 0, STRIP, solid("outage")),
    ...flags.map((flag, n) => {
      const raised = stream.worst[flag].map((value) => value === FLAGS[flag].raised);
      const top = STRIP + FLAG_ROW * n;
      return boxes(flag, raised, "y2", top + 3, top + FLAG_ROW, solid("muted"));
    }),
  ];
}

function panelOf(stream, reading, yaxis, { signal: { edges }, colour }) {
  const height = reading === "ber" ? (value) => Math.log10(Math.max(value, LOWEST_BER)) : (value) => value;
  const [x, y] = [[], []];
  stream.worst[reading].forEach((value, n) => {
    x.push(edges[n], edges[n + 1]);
    y.push(...Array(2).fill(value === null ? null : height(value)));
  });
  const line = { color: colour("curve"), width: 1.3, simplify: false };
  const traces = [{ name: reading, x, y, yaxis, mode: "lines", line }];
  // A value with no neighbour would be a speck.
  const values = stream.worst[reading];
  const lone = [...values.keys()].filter((n) => values[n] !== null && (values[n - 1] ?? values[n + 1] ?? null) === null);
  traces.push({
    name: "lone",
    x: lone.map((n) => (edges[n] + edges[n + 1]) / 2),
    y: lone.map((n) => height(values[n])),
    yaxis,
    mode: "markers",
    marker: { color: line.color, size: 4 },
  });
  for (const { name, pieces, isSevere } of limitsOf(stream, reading)) {
    const color = colour(isSevere ? "bad" : "muted");
    traces.push({
      name,
      x: pieces.flatMap((each) => [secondOf(each.start), secondOf(each.end), null]),
      y: pieces.flatMap((each) => [height(each.value), height(each.value), null]),
      yaxis,
      mode: "lines",
      line: { color, width: 1, dash: isSevere ? "5px,4px" : "1px,4px" },
    });
  }
  const shown = traces.flatMap((trace) => trace.y).filter((value) => value !== null);
  if (reading === "attenuation_db") shown.push(0);
  const axis = { gridcolor: colour("line"), zeroline: false, nticks: 5, ticks: "outside", ticklen: 3, tickcolor: CLEAR, ...scaleOf(reading, shown) };
  return { traces, axis };
}

function scaleOf(reading, shown) {
  if (reading === "ber") {
    return { range: [-10.5, 0.3], tickvals: [-9, -6, -3], ticktext: ["1e-9", "1e-6", "1e-3"] };
  }
  const [low, high] = shown.length ? [Math.min(...shown), Math.max(...shown)] : [0, 0];
  if (reading === "errored_share") {
    const top = Math.max(high, 0.04);
    return { range: [-0.05 * top, 1.15 * top], tickformat: ".0%" };
  }
  const half = Math.max(1.2 * (high - low), LEAST_RANGE) / 2;
  return { range: [(low + high) / 2 - half, (low + high) / 2 + half] };
}
