// Several tests' curves on the same charts. plotly reads markup in its labels, so the legend is our own.

import { fetchJson } from "./api.js";
import { attempt } from "./dialogs.js";
import { byId, colour, make, write } from "./dom.js";
import { loadPlotly } from "./library.js";
import { tableOf } from "./verdict.js";

const CHARTS = { head: "Head", shaft_power: "Shaft power", efficiency: "Efficiency" };
const INKS = ["first", "now", "second", "third", "fourth"];
// With the five colours, these tell 30 tests apart.
const SHAPES = { circle: "●", square: "■", "triangle-up": "▲", diamond: "◆", "triangle-down": "▼", star: "★" };

const panel = byId("overlay");
let shown = null;
let opened = 0;

const inkOf = (index) => colour(INKS[index % INKS.length]);
const shapeOf = (index) => Object.entries(SHAPES)[index % Object.keys(SHAPES).length];

export async function showOverlay(title, files, against = "") {
  const number = ++opened;
  shown = null;
  panel.hidden = false;
  write(byId("overlay-title"), title);
  write(byId("basis"), "Reading the tests.");
  for (const part of ["plots", "key", "differences"]) byId(part).replaceChildren();
  panel.scrollIntoView();
  const query = [...files.map((file) => ["file", file]), ["against", against]];
  let found;
  const loaded = await attempt(async () => ([found] = await Promise.all([fetchJson("overlay", query), loadPlotly()])));
  if (number !== opened) return;
  panel.hidden = !loaded;
  if (!loaded) return;
  shown = found;
  write(byId("basis"), found.basis + (found.simulated ? " Simulated tests are among them." : ""));
  if (found.table.length) byId("differences").append(tableOf(found.table));
  draw();
  panel.scrollIntoView();
}

function draw() {
  if (!shown || panel.hidden) return;
  const { curves, units } = shown;
  const keys = curves.map(({ label }, i) => {
    const sign = make("b", "", `${shapeOf(i)[1]} `);
    sign.style.color = inkOf(i);
    return make("li", "", sign, label);
  });
  byId("key").replaceChildren(...keys);
  for (const old of byId("plots").querySelectorAll(".plot")) window.Plotly.purge(old);
  const measured = Object.keys(CHARTS).filter((name) => curves.some(({ points }) => points[name].some(Boolean)));
  const plots = measured.map(() => make("div", "plot"));
  const figures = measured.map((name, i) =>
    make(
      "figure",
      "",
      make("figcaption", "", `${CHARTS[name]} `, make("span", "unit", units[name])),
      make("div", "frame", plots[i]),
      make("p", "axis", "Flow ", make("span", "unit", units.flow)),
    ),
  );
  byId("plots").replaceChildren(...figures);
  measured.forEach((name, i) => plot(plots[i], name, curves));
}

function plot(element, name, curves) {
  const traces = curves.flatMap(({ points, line }, i) => [
    { x: line.flow, y: line[name], mode: "lines", hoverinfo: "skip", line: { color: inkOf(i), width: i ? 1.5 : 3 } },
    {
      x: points.flow,
      y: points[name],
      mode: "markers",
      hoverinfo: "x+y",
      marker: { color: inkOf(i), symbol: shapeOf(i)[0], size: 9 },
    },
  ]);
  const font = getComputedStyle(element);
  const axis = () => ({
    rangemode: "tozero",
    fixedrange: true,
    exponentformat: "none",
    hoverformat: ".4g",
    gridcolor: colour("line"),
    zerolinecolor: colour("faint"),
  });
  const layout = {
    width: element.offsetWidth,
    height: element.offsetHeight,
    margin: { l: 48, t: 8, r: 12, b: 26 },
    font: { family: font.fontFamily, size: parseFloat(font.fontSize), color: colour("soft") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    xaxis: axis(),
    yaxis: axis(),
  };
  window.Plotly.newPlot(element, traces, layout, { displayModeBar: false });
}

addEventListener("resize", draw);
addEventListener("theme", draw);
byId("close-overlay").onclick = () => {
  opened++;
  panel.hidden = true;
};
