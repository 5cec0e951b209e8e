// What a chart draws, as plotly's traces. A chart has one result `across`, and some `up`.
// plotly reads markup in its labels, so it is given no text but ours and numbers.

import { colour } from "./dom.js";
import { plain } from "./format.js";
import { figure, labelOf, measured, shown, unitOf } from "./results.js";

const INKS = ["first", "second", "third", "fourth"];
const SHAPES = [
  { shape: "circle", key: "●" },
  { shape: "square", key: "■" },
];

export const speedsOf = ({ state }) => [...new Set(state.points.map(({ speed }) => speed).filter(Boolean))];
export const speedText = (speed) => `${plain(Math.round(speed))} rpm`;
export const inkOf = (index) => INKS[index % INKS.length];
export const shapeOf = (index) => SHAPES[index % SHAPES.length];

// A point of an NPSH test has lost head on purpose, so it lies on its drop curve and on no other.
export const pointsOf = ({ state }, chart) =>
  state.points.filter(({ test }) => (test === "npsh") === chart.drop);

export const referenceOf = (run, chart, name) => (chart.drop ? [] : (run.reference?.curve?.[name] ?? []));

// The guaranteed `value` of a result, and the `low` and `high` ends of its tolerance.
export const promiseOf = (run, chart, name) => (chart.drop ? null : run.guarantee?.results[name]);

export function traces(run, chart, em) {
  const speeds = speedsOf(run);
  return chart.up.flatMap((name, i) => {
    const drawable = pointsOf(run, chart)
      .filter(({ results }) => results[chart.across] != null && results[name] != null)
      .sort((a, b) => a.results[chart.across] - b.results[chart.across]);
    const replaced = drawable.filter((point) => point.superseded);
    // Colour tells the speeds apart where there are several, and else the results.
    const ink = (speed) => colour(inkOf(speeds.length > 1 ? Math.max(speeds.indexOf(speed), 0) : i));
    return [
      reference(run, chart, name, speeds.length > 1 ? colour("soft") : ink()),
      {
        ...located(run, replaced, chart.across, name),
        mode: "markers",
        marker: { symbol: "x-thin", size: em * 0.7, line: { color: colour("soft"), width: 2 } },
      },
      ...curves(drawable, chart).flatMap((points) => {
        const color = ink(points[0].speed);
        const marker = { symbol: shapeOf(i).shape, size: em * 0.48 };
        return [curve(run, points, chart.across, name, color, marker), ...label(run, chart, points, color)];
      }),
      ...cross(run, chart, name),
    ];
  });
}

// One for each speed, and in an NPSH test for each flow too.
function curves(points, chart) {
  const found = {};
  for (const point of points.filter(({ superseded }) => !superseded)) {
    (found[[point.speed, chart.drop && point.targets.flow]] ??= []).push(point);
  }
  return Object.values(found);
}

function curve(run, points, across, up, color, marker) {
  const bars = (name) => ({ array: column(run, points, "uncertainty", name), color, thickness: 2, width: 0 });
  return {
    ...located(run, points, across, up),
    mode: "lines+markers",
    line: { color, width: 2 },
    error_x: bars(across),
    error_y: bars(up),
    marker: {
      ...marker,
      color: points.map((point) => (point.flags.length ? colour("card") : color)),
      line: { color, width: 1.5 },
    },
  };
}

// A drop curve's flow, or the speed of a curve among several. It is a trace of its own, as plotly does not
// bring back the text of a point that once had none.
function label(run, chart, points, color) {
  const point = chart.drop ? points.at(-1) : points[0];
  const { flow } = point.targets;
  let text = point.speed && speedsOf(run).length > 1 && speedText(point.speed);
  if (chart.drop) text = flow && `${figure(run, "flow", flow)} ${unitOf(run, "flow")}`;
  if (!text || !chart.named) return [];
  return [
    {
      ...located(run, [point], chart.across, chart.up[0]),
      mode: "markers+text",
      marker: { size: 8, opacity: 0 }, // keeps the text off the point
      text: [text],
      textposition: chart.drop ? "top left" : "top right",
      textfont: { color },
      cliponaxis: false,
    },
  ];
}

const column = (run, points, part, name) => points.map((point) => shown(run, name, point[part][name]));

function located(run, points, across, up) {
  const line = (point, name) => `${labelOf(run, name)} ${measured(run, name, point).join(" ")}`;
  const title = ({ number, speed }) => `Point ${number}${speed ? `, ${speedText(speed)}` : ""}`;
  return {
    x: column(run, points, "results", across),
    y: column(run, points, "results", up),
    hovertext: points.map((point) => `${title(point)}<br>${line(point, across)}<br>${line(point, up)}`),
    hoverinfo: "text",
  };
}

function reference(run, chart, name, color) {
  const values = (key) => referenceOf(run, chart, key).map((value) => shown(run, key, value));
  return {
    x: values(chart.across),
    y: values(name),
    mode: "lines",
    connectgaps: true,
    hoverinfo: "skip",
    opacity: 0.55,
    line: { color, dash: "dash", width: 2 },
  };
}

function cross(run, chart, name) {
  const [x, y] = [chart.across, name].map((key) => promiseOf(run, chart, key));
  if (!x || !y) return [];
  const line = { color: colour("ink"), width: 2 };
  return [
    {
      x: [x.low, x.high, null, x.value, x.value].map((value) => shown(run, chart.across, value)),
      y: [y.value, y.value, null, y.low, y.high].map((value) => shown(run, name, value)),
      mode: y.low === y.high ? "markers" : "lines", // a grade with no bars still shows its point
      hoverinfo: "skip",
      line,
      marker: { symbol: "cross-thin", size: 12, line },
    },
  ];
}
