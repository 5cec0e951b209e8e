// The heading and the banner: what the bench is doing, and what it is waiting for.

import { answerTo } from "./controls.js";
import { byId, set, write } from "./dom.js";
import { clock, duration, sentence, unitText } from "./format.js";
import { atRest } from "./notices.js";
import { timeLeft } from "./pace.js";
import { lookOf } from "./verdict.js";

const ENDINGS = {
  stopped: ["idle", "■", "Stopped"],
  interrupted: ["idle", "■", "Interrupted"],
  tripped: ["bad", "!", "Tripped"],
  failed: ["bad", "!", "Stopped by a fault"],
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
  const kept = recording ? `run file ${recording}` : "not being recorded";
  write(byId("recording"), run.between ? "" : `${clock(time)} · ${kept}`);
  set(byId("progress"), "hidden", !sweep);
  if (sweep) {
    const steps = sweep.tests.includes("npsh") ? "steps" : "points"; // a drop curve is one step
    write(byId("count"), `${sweep.done} of ${sweep.steps} ${steps}`);
    write(byId("left"), run.live && !run.between ? timeLeft(run.state) : "");
    set(byId("bar"), "max", sweep.steps);
    set(byId("bar"), "value", sweep.done);
  }
}

function howToAnswer(prompt) {
  const how = prompt.kind === "motor" ? "When all are clear of it, press" : "Then press";
  const now = prompt.now && `Now: ${unitText(prompt.now)}. `;
  return `${now}${how} ${answerTo(prompt)}${prompt.optional ? ", or else Skip" : ""}.`;
}

// A station has a button for what a message tells the command line to do.
const forPage = ({ station }, text) => (station ? text.replace(/(go on with )?--resume|start a run again/, "press Resume") : text);

function pumpNow({ station, pump_runs: runs, stops_pump: stops, status }) {
  if (station && runs) return " The pump is running.";
  return stops || status === "idle" ? "" : " pumpdaq has not switched the pump off.";
}

function describeEnd(state, reason) {
  if (state.status !== "done") {
    const [tone, sign, word] = ENDINGS[state.status];
    const seen = state.station?.acknowledged;
    const ended = seen ? "Someone has acknowledged that the bench is safe." : "The run has ended.";
    return [seen ? "idle" : tone, sign, word, `${reason}${ended}${pumpNow(state)}`];
  }
  const words = state.judgement?.text.replace(/\.$/, "") || "the run has ended";
  const [tone, sign, word] = lookOf(state.verdict, state.judgement);
  const pump = state.pump ? `${sentence(state.pump)}: ` : "";
  return [tone, sign, word, `${sentence(pump + words)}.${pumpNow(state)}`];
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
  const reason = state.reason && `${sentence(forPage(state, state.reason))}. `;
  if (state.unsafe) {
    const [, headline, advice] = state.unsafe.match(/^(.*?): (.*)$/s);
    const cause = state.reason.replace(state.unsafe, "").replace(/\. $/, "");
    const ending = state.finished ? "The run has ended" : "The run is ending";
    const why = state.status === "idle" ? "" : ` ${ending}${cause && `: ${forPage(state, cause)}`}.`;
    const running = state.pump_runs && (state.station || !state.finished) ? "The pump is running. " : "";
    const act = headline.includes("NOT CONFIRMED") ? "Go to the pump, and make it safe by hand. " : "";
    const detail = `${running}${act}${sentence(advice)}.${why}`;
    return ["bad", "!", sentence(headline.toLowerCase()), detail];
  }
  if (state.station?.ready && state.alarms.length) {
    const words = `${sentence(state.alarms[0].text)}. Nothing is moved between tests, so act by hand.`;
    return ["bad", "!", "Alarm between tests", words];
  }
  if (state.station?.starting) return ["busy", "▸", "Starting the test", "Each instrument is being checked."];
  if (state.status === "idle")
    return ["idle", "■", "Ready", `Nothing moves until you start a test.${pumpNow(state)}`];
  if (state.finished) return describeEnd(state, reason);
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
  const silent = Object.values(state.channels).filter(
    (channel) => channel.stale && !channel.manual && !atRest(state, channel.flag) && state.scan,
  );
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
