// A strip chart for each channel, with its value, its age, its steadiness and its link's health.

import { byId, colour, set, stamp, watcher, write } from "./dom.js";
import { clock, decimals, duration, fixed, plain, resolved, sentence, unitText } from "./format.js";
import { atRest } from "./notices.js";

const SHORTEST = 1 / 8; // of the full span, while a run is young
const LEAST_RANGE = 0.01; // of the value, so that the last digit's noise does not fill the chart
const LEAST_STEPS = 20; // of the channel's resolution, for the same reason
const NARROWEST = 11.5; // rem, with the gap

const strips = new Map();
const changed = watcher();
let looks = 0; // counts changes of size and theme
const resizing = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    target.width = contentRect.width * devicePixelRatio;
    target.height = contentRect.height * devicePixelRatio;
  }
  looks++;
});
addEventListener("theme", () => looks++);

// The rows are of even length, so that no channel sits alone on the last.
function arrange() {
  const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
  const most = Math.max(Math.floor(byId("strips").offsetWidth / (NARROWEST * rem)), 2);
  byId("strips").style.setProperty("--columns", Math.ceil(strips.size / Math.ceil(strips.size / most)));
}
addEventListener("resize", arrange);

export function showStrips(run) {
  const { state } = run;
  if (!strips.size) {
    for (const [name, channel] of Object.entries(state.channels)) strips.set(name, build(name, channel));
    arrange();
  }
  const redraw = !document.hidden && changed(run.history, looks, run.live);
  const inks = redraw && { live: colour("first"), stale: colour("faint"), gap: colour("bad-ground") };
  for (const [name, channel] of Object.entries(state.channels)) {
    const strip = strips.get(name);
    if (redraw) draw(strip, run, name, inks);
    const { value, manual } = channel;
    const places = resolved(decimals(Math.max(Math.abs(value), strip.size), 4), channel.resolution);
    write(strip.value, manual && value != null ? plain(value) : fixed(value, places));
    strip.value.classList.toggle("none", value == null);
    write(strip.unit, unitText(channel.unit));
    const [look, condition] = judge(run, channel, state.waiting_for[name]);
    set(strip.root.dataset, "look", look);
    write(strip.condition, condition);
    // In real seconds, also where a simulation runs fast.
    const age = channel.age / state.time_scale + (run.live ? 0 : run.silence);
    write(
      strip.age,
      channel.age == null || (state.finished && !run.live) || (manual && value == null) ? "" : `${duration(age)} old`,
    );
    write(strip.link, health(run, channel));
  }
}

function judge(run, channel, awaited) {
  if (!run.live) return ["stale", run.lost ? "Not live" : "Ended"];
  if (run.state.station?.connecting) return ["empty", "Connecting"];
  if (atRest(run.state, channel.flag)) return ["empty", "No signal"];
  if (channel.manual) return channel.stale ? ["empty", "Not typed yet"] : ["typed", "Typed"];
  if (channel.stale) return ["silent", "✕ No reading"];
  if (channel.flag) return ["unsteady", `! ${sentence(channel.flag.replaceAll("_", " "))}`];
  if (run.state.standstill && !awaited) return ["resting", "Reading"];
  const why = awaited ?? channel.why;
  return why ? ["unsteady", `~ ${sentence(why)}`] : ["steady", "✓ Steady"];
}

function health({ state, live }, { instrument, manual }) {
  const { reads, failures, error, kind } = state.instruments[instrument];
  if (atRest(state, kind)) return instrument;
  if (failures) return `${instrument}: ${error && live ? "failing" : `${failures} of ${reads} lost`}`;
  return manual || !live || !reads ? instrument : `${instrument}: link good`;
}

function draw(strip, { history, span, state, live }, name, inks) {
  const { width, height } = strip.canvas;
  const pen = strip.canvas.getContext("2d");
  pen.clearRect(0, 0, width, height);
  if (!history.length) return;
  const end = history.at(-1).time;
  const shown = Math.max(end - history[0].time, span * SHORTEST);
  const x = (time) => width * (1 - (end - time) / shown);
  const ranges = history.map((slice) => (Object.hasOwn(slice.ranges, name) ? slice.ranges[name] : null));
  const values = ranges.filter(Boolean).flat();
  const [low, high] = values.length ? [Math.min(...values), Math.max(...values)] : [null, null];
  strip.size = Math.max(Math.abs(low), Math.abs(high));
  const { resolution } = state.channels[name];
  const range = Math.max(high - low, LEAST_RANGE * strip.size, LEAST_STEPS * resolution) || 1;
  const y = (value) => height * (0.5 - (0.86 * (value - (low + high) / 2)) / range);

  pen.fillStyle = inks.gap;
  pen.beginPath();
  ranges.forEach((pair, i) => {
    const at = x(history[i].time);
    if (pair) {
      // The line breaks at a gap, and never bridges it.
      if (!ranges[i - 1]) pen.moveTo(at - 1, y(pair[0]));
      const rising = (ranges[i - 1]?.[0] ?? -Infinity) <= pair[0];
      for (const value of rising ? pair : [pair[1], pair[0]]) pen.lineTo(at, y(value));
    } else if (i && !state.channels[name].manual) {
      const from = x(history[i - 1].time);
      pen.fillRect(from, 0, at - from + 1, height);
    }
  });
  Object.assign(pen, {
    strokeStyle: live ? inks.live : inks.stale,
    lineWidth: 2 * devicePixelRatio,
    lineJoin: "bevel",
  });
  pen.stroke();

  const places = resolved(decimals(strip.size, 4), resolution);
  const edge = (side) => (values.length ? fixed((low + high + side * range) / 2, places) : "");
  write(strip.high, edge(1));
  write(strip.low, edge(-1));
  write(
    byId("span"),
    `The strip charts span ${clock(shown)} of the run. Shading marks a time with no reading.`,
  );
}

function build(name, channel) {
  const parts = ["h2", ".value", ".unit", ".condition", "canvas", ".high", ".low", ".link", ".age"];
  const strip = stamp("strip", byId("strips"), ...parts);
  strip.root.dataset.channel = name;
  write(strip.h2, channel.label);
  strip.canvas.setAttribute("aria-label", `The recent values of ${name}`);
  resizing.observe(strip.canvas);
  return { ...strip, size: 0 };
}
