// The charts. plotly takes tens of milliseconds to draw one, so it is asked only when the points or the
// axes change, and the operating point is an element of our own that moves over it.

import { byId, colour, make, set, stamp, watcher, write } from "./dom.js";
import { loadPlotly } from "./library.js";
import { labelOf, shown, symbol, unitOf } from "./results.js";
import { inkOf, pointsOf, promiseOf, referenceOf, shapeOf, speedText, speedsOf, traces } from "./series.js";

const HOLD = 10_000; // ms for which an axis keeps room for where the operating point has been

const legendChanged = watcher();
let charts = null;
let plotly = null;
let drawing = false;
let looks = 0; // counts changes of size and theme
addEventListener("theme", () => looks++);

export function showCurves(run) {
  if (!charts) start(run);
  if (legendChanged(run.state.points, run.state.sweep?.test, run.reference)) describe(run);
  if (!plotly || document.hidden) return;
  // They take turns, or on a slow tablet the last would never be drawn.
  for (const chart of charts.filter(({ root }) => !root.hidden).sort((a, b) => a.turn - b.turn)) {
    const across = fit(chart.rooms[0], run, chart, [chart.across], true);
    // From zero, a drop of 3 % would hardly show.
    const up = fit(chart.rooms[1], run, chart, chart.up, !chart.drop);
    // One chart at a time, so that the figures are brought up to date in between.
    if (!drawing && chart.changed(run.state.points, run.reference, looks, ...across, ...up)) {
      drawing = true;
      chart.turn = performance.now();
      setTimeout(() => draw(chart, run, across, up).finally(() => (drawing = false)), 20);
    }
    chart.up.forEach((name, i) => place(chart, chart.markers[i], run, name));
  }
}

function start(run) {
  charts = run.charts.map((layout, index) => build(run, { ...layout, named: layout.drop || !index }));
  // Loaded last, as it is large and the figures must not wait for it.
  const load = () => loadPlotly().then((loaded) => (plotly = loaded), () => setTimeout(load, 5000));
  setTimeout(load, 200);
}

function build(run, layout) {
  const chart = stamp("chart", byId("curves"), "figcaption", ".plot", ".area", ".axis");
  const title = (name) => [`${labelOf(run, name)} `, symbol(run, name)];
  const unit = (name) => make("span", "unit", unitOf(run, name));
  const keys = layout.up.map((_, i) => make("b", "", layout.up.length > 1 ? `${shapeOf(i).key} ` : ""));
  chart.figcaption.append(...layout.up.map((name, i) => make("span", "", keys[i], ...title(name))));
  chart.figcaption.append(unit(layout.up[0]));
  chart.axis.append(...title(layout.across), " ", unit(layout.across));
  const markers = layout.up.map(() => Object.assign(make("b", "now"), { hidden: true }));
  chart.area.append(...markers);
  new ResizeObserver(() => looks++).observe(chart.plot);
  return { ...chart, ...layout, keys, markers, turn: 0, changed: watcher(), rooms: [{}, {}] };
}

const testsNpsh = ({ state }) => state.sweep?.test === "npsh";

// Which charts there are, and their legend.
function describe(run) {
  const { reference, guarantee } = run;
  const speeds = speedsOf(run);
  for (const chart of charts) {
    set(chart.root, "hidden", chart.drop && !testsNpsh(run) && !pointsOf(run, chart).length);
    chart.keys.forEach((key, i) => set(key, "className", speeds.length > 1 ? "" : inkOf(i)));
  }
  set(byId("curves").dataset, "count", String(charts.filter(({ root }) => !root.hidden).length));
  set(byId("speeds"), "hidden", speeds.length < 2);
  byId("speeds").replaceChildren(
    ...speeds.map((speed, i) => make("span", "", make("b", inkOf(i), "━ "), speedText(speed))),
  );
  const at = (speed) => (speed ? ` at ${speedText(speed)}` : "");
  set(byId("reference"), "hidden", !reference?.curve);
  write(byId("reference-name"), `Reference: ${reference?.name}${at(reference?.speed)}`);
  set(byId("guarantee"), "hidden", !guarantee);
  write(byId("guarantee-name"), `Guarantee, ${guarantee?.standard}${at(guarantee?.speed)}`);
}

// The operating point is on the drop chart only while that is the test.
const follows = (run, chart) => run.live && !run.between && (!chart.drop || testsNpsh(run));

// The points with their error bars, the reference and the guarantee.
function fixedValues(run, chart, name) {
  const ends = (point) => {
    const [value, error] = [point.results[name], point.uncertainty[name]];
    // Neither a replaced point nor one huge error bar should squash the rest.
    return value == null || point.superseded ? [] : [value, value + Math.min(error, Math.abs(value) / 4)];
  };
  const others = [...referenceOf(run, chart, name), promiseOf(run, chart, name)?.high];
  const values = [...pointsOf(run, chart).flatMap(ends), ...others];
  // Or else an empty chart would be spanned by the noise of a stopped pump.
  return values.some(Boolean) || chart.drop ? values : [run.state.display[name].typical];
}

const widen = ([low, high], value) => [Math.min(low, value ?? low), Math.max(high, value ?? high)];
const span = (values, least) => values.reduce(widen, least);

// An axis that holds what is fixed and the operating point.
function fit(room, run, chart, names, fromZero) {
  if ((room.changed ??= watcher())(run.state.points, run.reference)) {
    const values = names.flatMap((name) => fixedValues(run, chart, name));
    Object.assign(room, { fixed: span(values, fromZero ? [0, 0] : [Infinity, -Infinity]), range: null });
  }
  const present = follows(run, chart) ? names.map((name) => run.state.results[name]) : [];
  const wanted = rounded(span(present, room.fixed), fromZero);
  const outgrown = !room.range || wanted[0] < room.range[0] || wanted[1] > room.range[1];
  if (outgrown || performance.now() > room.until)
    Object.assign(room, { range: wanted, until: performance.now() + HOLD });
  const [from, to] = room.range.map((end) => shown(run, names[0], end));
  return [from - (to - from) / 40, to];
}

function rounded([low, high], fromZero) {
  if (low > high) return [0, 1]; // there is nothing to hold
  if (!fromZero) low -= Math.abs(high) / 20;
  const size = high - low || 1;
  const step = 10 ** Math.floor(Math.log10(size)) / 2;
  const from = fromZero && low >= -size / 50 ? 0 : Math.floor(low / step) * step;
  return [from, Math.ceil((low + size * 1.04) / step) * step];
}

function place(chart, marker, run, name) {
  const { drawn } = chart;
  const share = (key, [low, high]) => (shown(run, key, run.state.results[key] ?? NaN) - low) / (high - low);
  const [x, y] = drawn ? [share(chart.across, drawn.across), share(name, drawn.up)] : [NaN, NaN];
  const visible = follows(run, chart) && x >= 0 && x <= 1 && y >= 0 && y <= 1;
  set(marker, "hidden", !visible);
  if (visible)
    set(
      marker.style,
      "transform",
      `translate(${Math.round(x * drawn.width)}px, ${Math.round(-y * drawn.height)}px)`,
    );
}

async function draw(chart, run, across, up) {
  const { offsetWidth: width, offsetHeight: height } = chart.plot;
  const { offsetLeft: l, offsetTop: t, offsetWidth: inWidth, offsetHeight: inHeight } = chart.area;
  const font = getComputedStyle(chart.plot);
  const axis = (range) => ({
    range,
    fixedrange: true,
    automargin: false,
    nticks: 7,
    exponentformat: "none",
    gridcolor: colour("line"),
    zerolinecolor: colour("faint"),
  });
  const layout = {
    width,
    height,
    margin: { l, t, r: width - l - inWidth, b: height - t - inHeight, autoexpand: false },
    font: { family: font.fontFamily, size: parseFloat(font.fontSize), color: colour("soft") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: "closest",
    dragmode: false,
    xaxis: axis([...across]),
    yaxis: axis([...up]),
  };
  await plotly.react(chart.plot, traces(run, chart, layout.font.size), layout, { displayModeBar: false });
  chart.drawn = { across, up, width: inWidth, height: inHeight };
}
