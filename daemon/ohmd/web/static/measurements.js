// What was measured: a run's readings, and results with their budgets.

import { bathPanel } from "./bath.js";
import { allanChart, readingsChart, swatch } from "./charts.js";
import { badge, chooser, empty, folded, h, heading, link, show, table } from "./dom.js";

const FEW_QUANTITIES = 4;
const FEW_ROWS = 8;

export function showRun({ name, simulated, run, runs }) {
  if (!run) return show("run", heading("Readings", simulated), empty("No readings yet."));
  const options = runs.map((one) => [one.run, `Run ${one.run}: ${one.job} ${one.state && `(${one.state})`}`]);
  show("run", heading(run.bath ? "Bath" : "Readings", simulated, chooser("run", "Run", options, run.run)), readings(name, run));
}

export function readings(name, run) {
  const waiting = run.readings ? `No reading counts yet; ${run.readings} were checks, discarded or doubtful.` : "No readings yet.";
  const id = `${name} ${run.run}`;
  const caveat = h("div", {}, run.incomplete && h("p.caveat", {}, run.incomplete));
  const raw = () => [
    run.plots.length ? run.plots.map((one) => plot(`${id} ${one.unit} ${one.is_unsteady}`, one, !run.bath)) : empty(waiting),
    run.last_reading &&
      h("p.faint.foot", {}, `Last reading ${run.last_reading}. Means are of the raw readings here, with no correction.`),
  ];
  if (!run.bath) return [caveat, raw()];
  return [caveat, bathPanel(id, run.bath), run.plots.length > 0 && folded(`${id} raw`, "The raw readings at the points", raw)];
}

function plot(id, shown, hasAllan) {
  const row = (one, index) => [
    [swatch(index), one.name], one.current, one.mean, one.s, one.n, one.left_out, ...(hasAllan ? [one.allan?.n ?? "–"] : []),
  ];
  const columns = ["Step", "Current", "Mean", `s in ${shown.unit}`, "Readings", "Left out", ...(hasAllan ? ["In Allan"] : [])];
  const allan = shown.series.some((one) => one.allan)
    ? allanChart(`${id} allan`, shown)
    : empty("The Allan deviation needs more evenly spaced readings.");
  const steps = () => table(columns, shown.series.map(row));
  return [
    shown.is_unsteady && h("h3", {}, "Steps that moved far more than the others, as while waiting for a bath"),
    hasAllan ? h("div.plots", {}, readingsChart(id, shown), allan) : readingsChart(id, shown),
    shown.series.length > FEW_ROWS ? folded(id, `${shown.series.length} steps`, steps) : steps(),
  ];
}

export function showResults(station) {
  const { simulated, results, result } = station;
  if (!result) return show("results", heading("Results", simulated), empty("No result yet."));
  const choice = (one) =>
    h("button.result", { "data-choose": "job", value: one.job, "aria-current": one.job === result.job && "true" },
      h("strong", {}, one.job, one.simulated && badge("simulated"), one.flags.length > 0 && badge("attention", "flagged")),
      h("span.faint", {}, one.quantity),
      h("span", {}, one.value));
  show("results",
    heading("Results", simulated, h("span.faint", {}, "the latest of each job")),
    h("div.results", {}, h("div.choices", {}, results.map(choice)), resultDetails(result, station)));
}

export function resultDetails(result, station) {
  const against = result.standards.length ? ` against ${result.standards.join(", ")}` : "";
  const revision = result.revision ? `, revision ${result.revision} (${result.reason})` : "";
  const runs = (result.runs ?? [result.run]).map((run) => [", ", link(station, { page: "runs", run }, `run ${run}`)]);
  const [main, minor] = [false, true].map((is) => result.quantities.filter((one) => one.is_minor === is));
  const key = `${result.job} ${result.unknowns}`;
  return h("article", { "data-key": key },
    h("h3.title", {}, result.unknowns.join(", ") + against, result.verdict && badge(result.verdict), result.simulated && badge("simulated")),
    h("p.faint", {}, result.procedure, runs, `${revision}, ${result.time}`),
    h("div", {},
      result.flags.map(({ name, meaning }) => h("p.caveat", {}, h("strong", {}, name), ` ${meaning}`)),
      result.notes.map((text) => h("p.faint", {}, text)),
      result.method && h("p.faint", {}, result.method),
      result.chain.map((link) => h("p.faint", {}, `Rests on ${link}`))),
    main.map((one, index) => quantity(key, one, index === 0 && main.length <= FEW_QUANTITIES)),
    minor.length > 0 && folded(`${key} minor`, `${minor.length} more quantities`, () => minor.map((one) => quantity(key, one))),
    result.table.rows.length > 0 &&
      folded(`${key} table`, "Table", () => table(result.table.columns, result.table.rows), result.table.rows.length <= FEW_ROWS),
    result.details.length > 0 &&
      folded(`${key} details`, "Details", () => result.details.map((text) => h("p", {}, text)), result.details.length <= FEW_ROWS));
}

function quantity(resultKey, { name, label, value, coverage, budget }, open) {
  const key = `${resultKey} quantity ${name}`;
  const bar = (line) => [
    h("span", { title: line.distribution }, line.name),
    h("span.track", {}, h("span.bar", { style: `width: ${100 * line.length}%` })),
    line.contribution,
    line.share,
  ];
  const lines = (some) => table(["Input", "", "|c|·u", "Of variance"], some.map(bar), "budget");
  const [largest, rest] = [budget.slice(0, FEW_ROWS), budget.slice(FEW_ROWS)];
  return folded(key, [h("span.faint", { title: name }, label), h("span.value", {}, value)], () => [
    h("p.faint", {}, coverage || "A figure with no uncertainty of its own."),
    largest.length > 0 && lines(largest),
    rest.length > 0 && folded(`${key} rest`, `${rest.length} smaller`, () => lines(rest)),
  ], open);
}
