// How long a planned test has left, going by the steps that it has done.

import { median } from "./format.js";

// How long each finished step took, by its test. The median leaves out a pause or a break in the run.
function durations({ points, sweep }) {
  const ends = new Map(points.filter(({ replaces }) => !replaces).map(({ step, time }) => [step, time]));
  const found = {};
  for (const [step, end] of ends) {
    if (step > sweep.done || !ends.has(step - 1)) continue;
    (found[sweep.tests[step - 1]] ??= []).push(end - ends.get(step - 1));
  }
  return found;
}

export function timeLeft(state) {
  const taken = durations(state);
  const ahead = state.sweep.tests.slice(state.sweep.done);
  const known = ahead.filter((test) => taken[test]);
  if (!known.length) return "";
  const seconds = known.reduce((sum, test) => sum + median(taken[test]), 0) / state.time_scale;
  const text = seconds < 55 ? `${Math.ceil(seconds / 10) * 10} s` : `${Math.round(seconds / 60)} min`;
  return `${known.length < ahead.length ? "Over" : "About"} ${text} left`;
}
