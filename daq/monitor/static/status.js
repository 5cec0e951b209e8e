// The heading and the banner: what the bench is doing, and what it is waiting for.

import { answerTo } from "./controls.js";
import { byId, set, write } from "./dom.js";
import { clock, duration, sentence, unitText } from "./format.js";
import { timeLeft } from "./pace.js";

const ENDINGS = {
  done: ["good", "✓", "Finished"],
  stopped: ["idle", "■", "Stopped"],
  interrupted: ["idle", "■", "Interrupted"],
  tripped: ["bad", "!", "Tripped"],
  failed: ["bad", "!", "Failed"],
};
const PHASES = {
  moving: "Moving to the setting",
  settling: "Waiting for steady readings",
  averaging: "Averaging",
  asking: "Taking the point",
  saving: "Saving the point",
  zeroing: "Zeroing",
};

const header = document.querySelector("header");
new ResizeObserver(() => byId("status").style.setProperty("--header", `${header.offsetHeight}px`)).observe(
  header,
);

export function showStatus(run) {
  const [tone, sign, headline, detail] = describe(run);
  set(document.body.dataset, "link", run.live ? "live" : run.lost ? "lost" : "ended");
  set(byId("status").dataset, "tone", tone);
  write(byId("sign"), sign);
  write(byId("headline"), headline);
  write(byId("detail"), detail);
  if (!run.state) return;

  const { name, simulated, time_scale: scale, recording, sweep, time, pump } = run.state;
  set(document, "title", `${headline} · ${name}${simulated ? " (simulated)" : ""}`);
  write(byId("name"), name);
  set(byId("pump"), "hidden", !pump);
  write(byId("pump"), pump ?? "");
  set(byId("simulated"), "hidden", !simulated);
  write(
    byId("simulated"),
    simulated ? `SIMULATED · ${simulated}${scale === 1 ? "" : ` · ${scale}× speed`}` : "",
  );
  write(byId("recording"), `${clock(time)} · ${recording ? `run file ${recording}` : "not being recorded"}`);
  set(byId("progress"), "hidden", !sweep);
  if (sweep) {
    const steps = sweep.tests.includes("npsh") ? "steps" : "points"; // a drop curve is one step
    write(byId("count"), `${sweep.done} of ${sweep.steps} ${steps}`);
    write(byId("left"), run.live ? timeLeft(run.state) : "");
    set(byId("bar"), "max", sweep.steps);
    set(byId("bar"), "value", sweep.done);
  }
}

function howToAnswer(prompt) {
  const how = prompt.kind === "motor" ? "When all are clear of it, press" : "Then press";
  return `${how} ${answerTo(prompt)}${prompt.optional ? ", or else Skip" : ""}.`;
}

// Returns the tone, a sign that says the same without colour, the headline and the detail.
function describe({ state, lost, silence, refusal }) {
  if (lost) {
    const age = state
      ? `Nothing here is live: it is ${duration(silence)} old, and the pump may be running. `
      : "";
    const headline = state ? "Connection lost" : "Not connected";
    return ["bad", "✕", headline, age + (refusal ? `${sentence(refusal)}.` : "Trying again.")];
  }
  const reason = state.reason && `${sentence(state.reason)}. `;
  if (state.unsafe) {
    const [, headline, advice] = state.unsafe.match(/^(.*?): (.*)$/s);
    const cause = state.reason.replace(state.unsafe, "").replace(/\. $/, "");
    const ending = state.finished ? "The run has ended" : "The run is ending";
    const detail = `${sentence(advice)}. ${ending}${cause && `: ${cause}`}.`;
    return ["bad", "!", sentence(headline.toLowerCase()), detail];
  }
  if (state.finished) {
    const [tone, sign, word] = ENDINGS[state.status];
    const pump = state.stops_pump ? "" : " pumpdaq has not switched the pump off.";
    return [tone, sign, word, `${reason}The run has ended.${pump}`];
  }
  if (state.status === "stopping") {
    const tripped = state.alarms.some((alarm) => alarm.trip);
    return tripped
      ? ["bad", "!", "Tripped: making the bench safe", reason]
      : ["warn", "■", "Making the bench safe", reason];
  }
  const target = state.sweep?.step ? `Step ${state.sweep.step}, ${unitText(state.sweep.target)}. ` : "";
  const action = state.prompts.find((prompt) => prompt.kind !== "reading");
  if (action) return ["ask", "➜", unitText(action.text).replace(/(\d) /g, "$1\u00a0"), howToAnswer(action)];
  if (state.status === "paused") {
    return ["warn", "Ⅱ", "Paused", `${target}Logging and the limits go on.`];
  }
  if (state.prompts.length) {
    const [first, ...others] = state.prompts;
    const more = others.length ? `Then ${others.length} more.` : "This is the last reading of the point.";
    return ["ask", "➜", `Type in: ${first.text}`, target + more];
  }
  const waits = Object.entries(state.waiting_for).map(
    ([name, why]) => `${state.channels[name].label}: ${why}.`,
  );
  const silent = Object.values(state.channels).filter((channel) => channel.stale && !channel.manual);
  if (silent.length) {
    const names =
      silent.length > 2
        ? `${silent.length} channels`
        : silent.map((c) => c.label.toLowerCase()).join(" and ");
    return [
      "warn",
      "!",
      `No reading of ${names}`,
      target + (PHASES[state.phase] ? `${PHASES[state.phase]}.` : ""),
    ];
  }
  if (PHASES[state.phase]) return ["busy", "▸", PHASES[state.phase], target + waits.join(" ")];
  if (state.sweep) return ["busy", "▸", state.sweep.test === "npsh" ? "Testing NPSH" : "Sweeping", target];
  if (state.mode === "script")
    return ["busy", "▸", "Running a script", "It sets the bench and takes the points."];
  const unsteady = Object.values(state.channels).filter((channel) => channel.steady === false);
  const judged = Object.values(state.channels).some((channel) => channel.steady);
  if (unsteady.length)
    return ["busy", "~", "Monitoring: not steady", unsteady.map((c) => `${c.label}: ${c.why}.`).join(" ")];
  const advice = state.recording
    ? "Set the bench, then press Take point."
    : "To take points, start with --out FILE.";
  return judged ? ["good", "✓", "Monitoring: steady", advice] : ["busy", "▸", "Monitoring", advice];
}
