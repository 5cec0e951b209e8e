// Take point, Cancel point, Pause, Stop, Done and Skip.

import { Refusal, command } from "./api.js";
import { ask, attempt, dismiss } from "./dialogs.js";
import { byId, set, watcher, write } from "./dom.js";
import { enterReadings } from "./readings.js";

const SECOND_TAP = 600; // ms, within which a press is taken for a slip of the finger

const [take, pause, stop] = ["take", "pause", "stop"].map(byId);
const [confirm, skip, cancel] = ["confirm", "skip", "cancel-point"].map(byId);
const [promptChanged, pauseChanged, overChanged] = [watcher(), watcher(), watcher()];
const restsUntil = new Map();
let run = null;
let prompt = null;

const rest = (button) => restsUntil.set(button, performance.now() + SECOND_TAP);
const resting = (button) => performance.now() < (restsUntil.get(button) ?? 0);

export const takesCommands = ({ live, between, state }) => live && !between && state.status !== "stopping";

export const answerTo = ({ kind }) => (kind === "motor" ? "Start the motor" : "Done");

export function showControls(latest) {
  run = latest;
  const { state } = run;
  const [open, paused] = [takesCommands(run), state.status === "paused"];
  prompt = state.prompts.find(({ kind }) => kind !== "reading");
  // These buttons have just changed their meaning, perhaps under a finger.
  if (promptChanged(prompt?.id)) rest(confirm);
  if (pauseChanged(paused)) rest(pause);

  const busy = paused || prompt || ["moving", "zeroing", "saving", "asking"].includes(state.phase);
  set(take, "hidden", !state.recording || state.mode === "script" || run.between);
  set(take, "disabled", Boolean(!open || busy || resting(take)));
  set(pause, "hidden", !state.sweep || run.between);
  set(pause, "disabled", !open || resting(pause));
  write(pause, paused ? "Continue" : "Pause");
  set(confirm, "hidden", !(prompt && open));
  set(confirm, "disabled", resting(confirm));
  if (prompt) write(confirm, `✓ ${answerTo(prompt)}`);
  set(skip, "hidden", !(prompt?.optional && open));
  set(skip, "disabled", resting(confirm));
  set(cancel, "hidden", !(open && state.mode === "monitor" && state.phase === "asking"));
  // With the connection lost, it is still worth a try: a station may have begun a test meanwhile.
  const over = state.station ? state.station.ready && run.live : state.finished;
  set(stop, "disabled", over);
  set(stop, "hidden", Boolean(over && state.station));
  if (overChanged(over) && over) dismiss();
}

take.onclick = () => {
  rest(take);
  take.disabled = true;
  attempt(async () => {
    await enterReadings(); // what stands in the fields is meant for this point
    await command("take_point");
  });
};
cancel.onclick = () => attempt(() => command("cancel_point"));
pause.onclick = () => attempt(() => command("pause", { paused: run.state.status !== "paused" }));
for (const button of [confirm, skip]) {
  button.onclick = () => {
    rest(confirm);
    confirm.disabled = skip.disabled = true;
    attempt(() => command(button.id, { prompt: prompt.id }));
  };
}
stop.onclick = () => {
  const pump = run?.state.stops_pump ? "That switches the pump off." : "The pump is not switched off.";
  const text = `The points so far are kept, and the bench goes to its safe state. ${pump}`;
  ask("Stop the run?", text, "■ Stop now", "danger", () => attempt(stopRun));
};

async function stopRun() {
  try {
    await command("stop");
  } catch (error) {
    const why = error instanceof Refusal ? error.message : "pumpdaq did not answer";
    throw new Error(`Stop was not confirmed: ${why}. Use Ctrl-C on the PC, or the bench's own stop.`);
  }
}
