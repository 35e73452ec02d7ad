// Times and readings as text. Times are the station's, whatever the browser's zone.
export const secondOf = (text) => Date.parse(text) / 1000;
export const iso = (second) => `${new Date(1000 * second).toISOString().slice(0, 19)}Z`;

const plain = (unit) => (value) => `${Number(value.toFixed(2))} ${unit}`;
export const READINGS = {
  attenuation_db: { title: "Attenuation", worse: 1, text: plain("dB") },
  level_dbm: { title: "Level", worse: -1, text: plain("dBm") },
  esn0_db: { title: "Es/N0", worse: -1, text: plain("dB") },
  ber: { title: "BER", worse: 1, text: (value) => (value ? value.toExponential(1).replace(".0e", "e") : "0") },
  errored_share: {
    title: "Errored blocks",
    worse: 1,
    text: (value) => `${Number((100 * value).toPrecision(3))} %`,
  },
  noise_pw0: { title: "Noise", worse: 1, text: plain("pW0") },
  i_over_n_db: { title: "I/N", worse: 1, text: plain("dB") },
};
export const FLAGS = {
  lock: { title: "no lock", raised: 0 },
  ses: { title: "SES flag", raised: 1 },
  defect: { title: "defect", raised: 1 },
  fault: { title: "alarm", raised: 1 },
};
const STATES = {
  unavailable: "unavailable",
  severely_errored: "severe",
  no_data: "no data",
  excluded: "excluded",
};

export function duration(seconds) {
  const parts = [];
  for (const [unit, size] of [["d", 86400], ["h", 3600], ["min", 60], ["s", 1]]) {
    if (seconds >= size) parts.push(`${Math.floor(seconds / size)} ${unit}`);
    seconds %= size;
  }
  return parts.join(" ");
}

// Near a change of the clocks it carries its offset, so that it can be typed back.
export function localTime(second, clock) {
  const { offset_s } = clock.findLast((each) => secondOf(each.start) <= second) ?? clock[0];
  const text = iso(second + offset_s).slice(0, 19).replace("T", " ");
  const isNear = clock.slice(1).some((each) => Math.abs(secondOf(each.start) - second) <= 7200);
  return isNear ? text + (offset_s < 0 ? "-" : "+") + iso(Math.abs(offset_s)).slice(11, 16) : text;
}

// These two are about the steps from `first` to before `stop`.
export function stateText(stream, first, stop) {
  const sum = (state) => stream.seconds[state].slice(first, stop).reduce((a, b) => a + b, 0);
  const isOneSecond = ["available", "unavailable", "no_data", "excluded"].map(sum).reduce((a, b) => a + b) === 1;
  const states = Object.entries(STATES)
    .filter(([state]) => sum(state))
    .map(([state, words]) => (isOneSecond ? words : `${words} ${duration(sum(state))}`));
  return states.join(", ") || (sum("available") ? "available" : "not monitored");
}

export function worstText(stream, reading, first, stop) {
  const { worse, text } = READINGS[reading];
  const values = stream.worst[reading].slice(first, stop).filter((value) => value !== null);
  if (!values.length) return "no reading";
  return (stop - first > 1 ? "worst " : "") + text(worse * Math.max(...values.map((v) => worse * v)));
}
