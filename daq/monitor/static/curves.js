// The three curves. plotly takes tens of milliseconds to draw one, so it is asked only when the points
// or the axes change, and the operating point is an element of our own that moves over it.
// plotly reads markup in its labels, so it is given no text but ours: names and units are plain HTML.

import { byId, colour, make, set, stamp, watcher, write } from "./dom.js";
import { RESULTS, measured, shown, symbol, unitOf } from "./results.js";

const CHARTS = [["head"], ["shaft_power", "water_power"], ["efficiency"]];
const SERIES = [
  { ink: "first", shape: "circle", key: "●" },
  { ink: "second", shape: "square", key: "■" },
];
const HOLD = 10_000; // ms for which an axis keeps room for where the operating point has been

const flowRoom = {};
let charts = null;
let plotly = null;
let drawing = false;
let looks = 0; // counts changes of size and theme
addEventListener("theme", () => looks++);

export function showCurves(run) {
  if (!charts) start(run);
  set(byId("reference"), "hidden", !run.reference?.curve);
  write(byId("reference-name"), `Reference: ${run.reference?.name ?? ""}`);
  if (!plotly || document.hidden) return;
  const across = fit(flowRoom, run, ["flow"]);
  for (const chart of charts) {
    const up = fit(chart.room, run, chart.names);
    // One chart at a time, so that the figures are brought up to date in between.
    if (!drawing && chart.changed(run.state.points, run.reference, looks, ...across, ...up)) {
      drawing = true;
      setTimeout(() => draw(chart, run, across, up).finally(() => (drawing = false)), 20);
    }
    chart.names.forEach((name, i) => place(chart, chart.markers[i], run, name));
  }
}

function start(run) {
  charts = CHARTS.map((names) => {
    const chart = stamp("chart", byId("curves"), "figcaption", ".plot", ".area", ".axis");
    names.forEach((name, i) => {
      const key = names.length > 1 ? make("b", SERIES[i].ink, `${SERIES[i].key} `) : "";
      chart.figcaption.append(make("span", "", key, `${RESULTS[name].label} `, symbol(name)));
    });
    chart.figcaption.append(make("span", "unit", unitOf(run, names[0])));
    chart.axis.append("Flow ", symbol("flow"), " ", make("span", "unit", unitOf(run, "flow")));
    const markers = names.map(() =>
      chart.area.appendChild(Object.assign(make("b", "now"), { hidden: true })),
    );
    new ResizeObserver(() => looks++).observe(chart.plot);
    return { ...chart, names, markers, changed: watcher(), room: {} };
  });
  // Loaded last, as it is large and the figures must not wait for it.
  const load = () => {
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.js" });
    script.onload = () => (plotly = window.Plotly);
    script.onerror = () => setTimeout(load, 5000, script.remove());
    document.head.append(script);
  };
  load();
}

// An axis from zero that holds the points, their error bars, the reference and the operating point.
function fit(room, run, names) {
  const { points, results } = run.state;
  if ((room.changed ??= watcher())(points, run.reference)) {
    const ends = (name) => (point) => {
      const [value, error] = [point.results[name], point.uncertainty[name]];
      // Neither a replaced point nor one huge error bar should squash the rest.
      return value == null || point.superseded ? [] : [value, value + Math.min(error, Math.abs(value) / 4)];
    };
    const values = names.flatMap((name) => [
      ...points.flatMap(ends(name)),
      ...(run.reference?.curve?.[name] ?? []),
    ]);
    room.fixed = values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [0, 0]);
    room.range = null;
  }
  const present = run.live ? names.map((name) => results[name] ?? 0) : [];
  const [low, high] = [Math.min(room.fixed[0], ...present), Math.max(room.fixed[1], ...present)];
  const size = high - low || 1;
  const step = 10 ** Math.floor(Math.log10(size)) / 2;
  const wanted = [
    low < -size / 50 ? Math.floor(low / step) * step : 0,
    Math.ceil((low + size * 1.04) / step) * step,
  ];
  const outgrown = !room.range || wanted[0] < room.range[0] || wanted[1] > room.range[1];
  if (outgrown || performance.now() > room.until)
    Object.assign(room, { range: wanted, until: performance.now() + HOLD });
  const [from, to] = room.range.map((end) => shown(run, names[0], end));
  return [from - (to - from) / 40, to];
}

function place({ drawn }, marker, run, name) {
  const share = (key, [low, high]) => (shown(run, key, run.state.results[key] ?? NaN) - low) / (high - low);
  const [x, y] = drawn ? [share("flow", drawn.across), share(name, drawn.up)] : [NaN, NaN];
  const visible = run.live && x >= 0 && x <= 1 && y >= 0 && y <= 1;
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
  const series = chart.names.flatMap((name, i) => traces(run, name, SERIES[i], layout.font.size));
  await plotly.react(chart.plot, series, layout, { displayModeBar: false });
  chart.drawn = { across, up, width: inWidth, height: inHeight };
}

function traces(run, name, { ink, shape }, em) {
  const drawable = run.state.points.filter(({ results }) => results.flow != null && results[name] != null);
  drawable.sort((a, b) => a.results.flow - b.results.flow);
  const kept = drawable.filter((point) => !point.superseded);
  const column = (points, part, key) => points.map((point) => shown(run, key, point[part][key]));
  const line = (point, key) => `${RESULTS[key].label} ${measured(run, key, point).join(" ")}`;
  const scatter = (points) => ({
    x: column(points, "results", "flow"),
    y: column(points, "results", name),
    hovertext: points.map(
      (point) => `Point ${point.number}<br>${line(point, "flow")}<br>${line(point, name)}`,
    ),
    hoverinfo: "text",
  });
  const color = colour(ink);
  const bars = (key) => ({ array: column(kept, "uncertainty", key), color, thickness: 2, width: 0 });
  const reference = (key) => (run.reference?.curve?.[key] ?? []).map((value) => shown(run, key, value));
  return [
    {
      x: reference("flow"),
      y: reference(name),
      mode: "lines",
      connectgaps: true,
      hoverinfo: "skip",
      opacity: 0.55,
      line: { color, dash: "dash", width: 2 },
    },
    {
      ...scatter(drawable.filter((point) => point.superseded)),
      mode: "markers",
      marker: { symbol: "x-thin", size: em * 0.7, line: { color: colour("soft"), width: 2 } },
    },
    {
      ...scatter(kept),
      mode: "lines+markers",
      line: { color, width: 2 },
      error_x: bars("flow"),
      error_y: bars(name),
      marker: {
        symbol: shape,
        size: em * 0.48,
        color: kept.map((point) => (point.flags.length ? colour("card") : color)),
        line: { color, width: 1.5 },
      },
    },
  ];
}
