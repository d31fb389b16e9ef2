// Plotly reads markup in its labels, so it is given numbers, dates and our own words, never a name.

import { h } from "./dom.js";

const COLOURS = ["#1f77d0", "#e07b18", "#1a9b72", "#b552b8", "#d64550", "#8a8f1e"];
export const colour = (index) => COLOURS[index % COLOURS.length];
export const swatch = (index) => h("span.swatch", { style: `background: ${colour(index)}` });

// A unit comes from the station too.
const plain = (text) => text.replace(/[<>&]/g, "");

const wanted = new Map();
const drawn = new Map();

// Gives the place of a chart. `drawCharts` fills it once it is on the page.
function chart(id, caption, traces, axes) {
  wanted.set(id, { traces, axes });
  return h("figure", {}, h("figcaption", {}, caption), h("div.chart", { "data-chart": id }));
}

export function drawCharts(simulated) {
  for (const element of drawn.keys()) {
    if (!element.isConnected) {
      Plotly.purge(element);
      drawn.delete(element);
    }
  }
  for (const element of document.querySelectorAll("[data-chart]")) {
    if (element.closest("[hidden]")) continue; // it is on a page that is not shown
    const { traces, axes } = wanted.get(element.dataset.chart);
    const look = layout(axes, simulated, element);
    const state = JSON.stringify([traces, look]);
    if (drawn.get(element) !== state) {
      drawn.set(element, state);
      Plotly.react(element, traces, look, { displayModeBar: false, showTips: false });
    }
  }
  wanted.clear();
}

function layout({ x, y, shapes = [] }, simulated, element) {
  const shade = (name) => getComputedStyle(element).getPropertyValue(name).trim();
  const axis = ({ title, ...rest }) => ({
    title: { text: title, standoff: 8 },
    gridcolor: shade("--line"),
    zerolinecolor: shade("--faint"),
    automargin: true,
    exponentformat: "power",
    ...rest,
  });
  // Within the plot, so that a cropped screenshot still says it.
  const mark = { text: "SIMULATED", xref: "paper", yref: "paper", x: 1, y: 1, yanchor: "bottom" };
  return {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 56, r: 10, t: 18, b: 40 },
    font: { family: shade("font-family"), size: 11, color: shade("--faint") },
    paper_bgcolor: shade("--card"),
    plot_bgcolor: shade("--card"),
    showlegend: false,
    uirevision: element.dataset.chart, // a zoom outlasts new readings
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    annotations: simulated ? [{ ...mark, showarrow: false, font: { color: shade("--simulated") } }] : [],
    shapes,
    xaxis: axis({ zeroline: false, ...x }),
    yaxis: axis(y),
  };
}

const timeUnit = (latest) => (latest > 10800 ? [3600, "h"] : latest > 300 ? [60, "min"] : [1, "s"]);

export function bathChart(id, { trace, set_points, expected }) {
  const [perUnit, time] = timeUnit(Math.max(...set_points.x, ...expected.x));
  const line = ({ x, y }, name, look) => ({
    x: x.map((seconds) => seconds / perUnit),
    y,
    mode: "lines",
    line: look,
    hovertemplate: `%{y:.3f} °C at %{x:.3g} ${time}<extra>${name}</extra>`,
  });
  const traces = [
    line(set_points, "set point", { color: colour(1), width: 1.5 }),
    line(expected, "expected", { color: colour(1), width: 1.5, dash: "dot" }),
    line(trace, "reference", { color: colour(0), width: 2 }),
  ];
  const axes = { x: { title: `time into the run / ${time}` }, y: { title: "temperature / °C", zeroline: false } };
  const caption = [swatch(0), "The bath, by its reference\u2003", swatch(1), `Its set points${expected.x.length ? ", dotted where they are still to come" : ""}`];
  return chart(id, caption, traces, axes);
}

export function closeUpChart(id, { x, y, centre, band, window }) {
  const minutes = (seconds) => seconds / 60;
  const trace = { x: x.map(minutes), y, mode: "lines", line: { color: colour(0), width: 2 }, hovertemplate: "%{y:.1f} mK<extra></extra>" };
  const [x0, x1] = window.map(minutes);
  const box = { type: "rect", x0, x1, y0: -band / 2, y1: band / 2, layer: "below", fillcolor: `${colour(2)}33`, line: { color: colour(2), width: 1 } };
  const axes = { x: { title: "time into the run / min" }, y: { title: `from ${plain(centre)} / mK`, zeroline: false }, shapes: [box] };
  return chart(id, "It is stable once it stays in the green box", [trace], axes);
}

export function readingsChart(id, { unit, series }) {
  const [perUnit, time] = timeUnit(Math.max(...series.map((one) => one.sound.x.at(-1))));
  const points = ({ x, y }) => ({
    x: x.map((seconds) => seconds / perUnit),
    y,
    hovertemplate: `%{y:.3g} at %{x:.5g} ${time}<extra></extra>`,
  });
  // An overload far away must not flatten the readings that count: it is drawn at the edge.
  const edge = 1.5 * Math.max(...series.flatMap((one) => one.sound.y.map(Math.abs))) || 1;
  const symbol = (y) => (y > edge ? "triangle-up" : y < -edge ? "triangle-down" : "x");
  const traces = series.flatMap(({ sound, flagged }, index) => [
    {
      ...points(sound),
      mode: sound.x.length > 200 ? "lines" : "lines+markers",
      line: { color: colour(index), width: 1 },
      marker: { size: 4 },
    },
    {
      ...points({ x: flagged.x, y: flagged.y.map((y) => Math.max(-edge, Math.min(edge, y))) }),
      customdata: flagged.y,
      hovertemplate: "%{customdata:.3g}, left out<extra></extra>",
      mode: "markers",
      marker: { color: "#98a2b0", size: 6, symbol: flagged.y.map(symbol) },
    },
  ]);
  const axes = { x: { title: `time into the run / ${time}` }, y: { title: unit } };
  return chart(id, "Deviation from the mean", traces, axes);
}

export function allanChart(id, { unit, series }) {
  const traces = series.map(({ allan }, index) => ({
    x: allan?.x ?? [],
    y: allan?.y ?? [],
    mode: "lines+markers",
    line: { color: colour(index), width: 1.5 },
    hovertemplate: "%{y:.2g} over %{x:.3g} s<extra></extra>",
  }));
  // A decade or more, so that there are always ticks, and scatter does not look like a slope.
  const log = (values) => {
    const powers = values.filter((one) => one > 0).map(Math.log10);
    const [low, high] = [Math.min(...powers), Math.max(...powers)];
    const room = Math.max(0.1, (1 - (high - low)) / 2);
    const range = powers.length ? [low - room, high + room] : undefined;
    return { type: "log", dtick: high - low > 2 ? 1 : "D2", tickformat: "~g", range };
  };
  const axes = {
    x: { title: "averaging time / s", ...log(traces.flatMap((one) => one.x)) },
    y: { title: unit, ...log(traces.flatMap((one) => one.y)) },
  };
  return chart(id, "Overlapping Allan deviation", traces, axes);
}

export function historyChart(id, entries, unit) {
  const traces = Object.entries({ certificate: "diamond", measurement: "circle" }).map(
    ([kind, symbol], index) => {
      const own = entries.filter((entry) => entry.kind === kind);
      return {
        x: own.map((entry) => entry.date),
        y: own.map((entry) => entry.y),
        error_y: { array: own.map((entry) => entry.error), color: colour(index), thickness: 1.5 },
        text: own.map((entry) => plain(entry.text)),
        hovertemplate: `%{text}<extra>${kind}</extra>`,
        mode: "markers",
        marker: { color: colour(index), symbol, size: 9 },
      };
    },
  );
  const axes = { x: { type: "date" }, y: { title: plain(unit) } };
  return chart(id, "Change since the first dated value, with U", traces, axes);
}

const LEFT_CONTROL = "#d64550";

function limits(checks, limit) {
  const ends = [checks[0].date, checks.at(-1).date];
  const line = { color: LEFT_CONTROL, width: 1, dash: "dash" };
  return [limit, -limit].map((y) => ({ x: ends, y: [y, y], mode: "lines", line, hoverinfo: "skip" }));
}

const overChecks = (checks, key, index) => ({
  x: checks.map((one) => one.date),
  y: checks.map((one) => one[key]),
  customdata: checks.map((one) => one.run),
  hovertemplate: "%{y:.2f} in run %{customdata}<extra></extra>",
  mode: "lines+markers",
  line: { color: colour(index), width: 1 },
  marker: { size: 4 },
});

const checkMarker = (checks) => ({
  size: checks.length > 100 ? 4 : 7,
  color: checks.map((check) => (check.is_out ? LEFT_CONTROL : colour(0))),
  symbol: checks.map((check) => (check.is_out ? "diamond" : "circle")),
});

// The scores hide whatever the centre has followed, so the values are drawn too.
export function valuesChart(id, checks) {
  const hovertemplate = "%{y:.3g} in run %{customdata}<extra></extra>";
  const traces = [
    { ...overChecks(checks, "ppm", 0), mode: "markers", marker: checkMarker(checks), hovertemplate },
    { ...overChecks(checks, "centre_ppm", 1), mode: "lines", line: { color: colour(1), width: 2 }, hovertemplate },
  ];
  const axes = { x: { type: "date" }, y: { title: "from the first check / ppm" } };
  return chart(id, "The checks, and the centre that each was judged by", traces, axes);
}

export function scoresChart(id, checks, limit) {
  const marker = checkMarker(checks);
  const traces = [...limits(checks, limit), { ...overChecks(checks, "score", 0), marker }];
  const axes = { x: { type: "date" }, y: { title: "score" } };
  return chart(id, `Distance from the centre. Beyond ±${limit} it is a jump.`, traces, axes);
}

export function sumsChart(id, checks, limit) {
  const traces = [...limits(checks, limit), overChecks(checks, "above", 0), overChecks(checks, "below", 1)];
  const axes = { x: { type: "date" }, y: { title: "sum" } };
  return chart(id, `Cumulative sums. At ±${limit} it is a shift.`, traces, axes);
}
