// Trips, warnings and cautions, in plain words.

import { byId, make, watcher } from "./dom.js";
import { duration, sentence } from "./format.js";

const SIGNS = { bad: "Trip", warn: "Warning", check: "Check", info: "Note" };
const changed = watcher();

// An instrument such as a stroboscope has nothing to measure while the pump is stopped.
export const atRest = (state, kind) => state.standstill && kind === "no_signal";

export function showNotices({ state, reference, live }) {
  const notices = state.alarms.map((alarm) => [alarm.trip ? "bad" : "warn", alarm.text]);
  for (const [name, { error, kind }] of Object.entries(state.instruments)) {
    if (error && !atRest(state, kind)) notices.push(["warn", `Instrument ${name}: ${error}`]);
  }
  const channels = Object.values(state.channels);
  for (const { label, flag, instrument } of channels) {
    if (flag && !state.instruments[instrument].error && !atRest(state, flag))
      notices.push(["check", `${label}: ${flag.replaceAll("_", " ")}`]);
  }
  // The fields show what has not been typed, and a failing instrument is named above.
  const explained = Object.entries(state.channels)
    .filter(([, { manual, instrument }]) => manual || state.instruments[instrument].error)
    .map(([name]) => `${name}_missing`);
  // On the way to the safe state the results are those of a pump that coasts, and their flags would mislead.
  const flags = (state.finished && !state.station) || state.status === "stopping" ? [] : state.flags;
  notices.push(...flags.filter(({ flag }) => !explained.includes(flag)).map(({ text }) => ["check", text]));
  // A figure made from a typed reading does not follow the bench.
  const typed = channels.filter((channel) => channel.manual && !channel.stale).map((channel) => channel.age);
  if (live && typed.length) {
    notices.push([
      "info",
      `Typed readings are in use; the oldest was entered ${duration(Math.max(...typed) / state.time_scale)} ago.`,
    ]);
  }
  if (state.station?.ready && state.pump_runs && live)
    notices.unshift([state.stops_pump ? "warn" : "info", "The pump is running."]);
  if (state.station?.problem) notices.push(["warn", `The bench cannot be read: ${state.station.problem}`]);
  notices.push(...state.doubts.map((caution) => ["info", caution]));
  if (reference?.problem) notices.push(["info", `The reference curve is not shown: ${reference.problem}`]);

  if (!changed(JSON.stringify(notices))) return;
  const items = notices.map(([kind, text]) =>
    make("li", kind, make("b", "", SIGNS[kind]), " ", sentence(text)),
  );
  byId("notices").replaceChildren(...items);
}
