// The results that the state lists: their names, and their values in the bench's display units.

import { make, watcher } from "./dom.js";
import { decimals, fixed, median, resolved, unitText } from "./format.js";

export const resultNames = ({ state }) => Object.keys(state.display);

export const labelOf = ({ state }, name) => state.display[name].label;

export function symbol({ state }, name) {
  const [letters, sub] = state.display[name].symbol.split("_");
  return make("var", "", letters, sub ? make("sub", "", sub) : "");
}

export const unitOf = ({ state }, name) => unitText(state.display[name].unit);

export const shown = ({ state }, name, value) => (value == null ? null : value * state.display[name].factor);

export function figure(run, name, value) {
  return fixed(shown(run, name, value), places(run, name, value));
}

// A point's value and its uncertainty, as "52.3" and "± 0.8". A small uncertainty is not rounded to zero.
export function measured(run, name, point) {
  const [value, error] = [point.results[name], shown(run, name, point.uncertainty[name])];
  if (!error || value == null) return [figure(run, name, value), ""];
  const both = Math.max(places(run, name, value), decimals(error * 2, 1));
  return [fixed(shown(run, name, value), both), `± ${fixed(error, both)}`];
}

const changed = watcher();
const [typical, doubt] = [{}, {}];

const typicalSize = (values) => median(values.filter(Boolean).map(Math.abs)) ?? 0;

// A value gets the decimals of a typical one, so that its digits keep their places, and so that one
// near zero is not a row of noise.
function places(run, name, value) {
  if (changed(run.state.points, run.reference)) {
    for (const key of resultNames(run)) {
      const points = run.state.points;
      const known = [...points.map((point) => point.results[key]), ...(run.reference?.curve?.[key] ?? [])];
      typical[key] = typicalSize(known);
      doubt[key] = typicalSize(points.map((point) => point.uncertainty[key]));
    }
  }
  // With nothing measured yet, the bench's own size keeps a stopped pump's noise off the screen.
  const least = run.state.display[name].typical;
  const usual = unitOf(run, name) === "%" ? 50 : typical[name] || Math.max(Math.abs(value), least);
  const wanted = decimals(shown(run, name, Math.abs(value) > 5 * usual ? value : usual), 3);
  return resolved(wanted, shown(run, name, doubt[name]) / 2); // the digit in which the points are unsure
}
