// The range in the address, which all plots of a page share.
const RANGE = ["from", "to", "last"];

export const rangeIn = (values) => Object.fromEntries(RANGE.filter((name) => values[name]).map((name) => [name, values[name]]));
export const addressed = () => rangeIn(Object.fromEntries(new URLSearchParams(location.search)));

export function withRange(address, range) {
  const url = new URL(address);
  for (const name of RANGE) url.searchParams.delete(name);
  for (const [name, value] of Object.entries(range)) url.searchParams.set(name, value);
  url.search = url.searchParams.toString().replaceAll("%3A", ":");
  return url;
}
