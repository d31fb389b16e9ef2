// Every run of the store, and any one of them.

import { eventList } from "./bench.js";
import { runButtons } from "./corrections.js";
import { badge, card, empty, h, heading, link, table, unanswered } from "./dom.js";
import { readings, resultDetails } from "./measurements.js";

export function runsPage(station, answer) {
  const { view } = answer;
  if (!view) return unanswered("Runs", answer);
  if (view.run) return runPage(station, view.run);
  const open = { type: "search", inputmode: "numeric", "data-choose": "run", placeholder: "A run's number", "aria-label": "Open a run" };
  return card(heading("Runs", station.simulated, h("input", open)),
    view.runs.length ? runsTable(station, view.runs) : empty("None yet."),
    h("div.buttons.foot", {},
      view.newer && link(station, { page: "runs", from: view.newer }, "Newer", { class: "button" }),
      view.older && link(station, { page: "runs", from: view.older }, "Older", { class: "button" })));
}

export function runsTable(station, runs) {
  const row = (one) => [
    [link(station, { page: "runs", run: one.run }, `Run ${one.run}`), badge(one.state),
      one.flagged && badge("attention", "flagged"), one.is_left_out && badge("attention", "left out")],
    one.job, one.time,
    one.value ? [h("span.faint", {}, `${one.quantity} `), h("span.number", {}, one.value)] : one.reason,
  ];
  return table(["Run", "Job", "Started", ""], runs.map(row), "list");
}

function runPage(station, run) {
  const unfinished = run.state !== "completed" && run.result &&
    h("p.caveat", {}, `The run is ${run.state}, not completed. This is its last result.`);
  return h("div.column", { "data-key": run.run },
    card(heading([`Run ${run.run}: ${run.job}`, badge(run.state)], station.simulated, link(station, { page: "runs" }, "All runs")),
      h("p.faint", {}, `${run.procedure}, ${run.time}`,
        run.orders.map((order) => [", for ", link(station, { page: "orders", order }, `order ${order}`)])),
      h("div", {}, run.reason && h("p.caveat", {}, run.reason)),
      unfinished,
      station.queue.some((one) => one.run === run.run) && h("p", {}, link(station, { run: run.run }, "Follow it on the Bench")),
      runButtons(station, run)),
    card(run.result ? resultDetails(run.result, station) : empty("It has no result.")),
    card(heading(run.readings.bath ? "Bath" : "Readings", station.simulated),
      run.readings.readings ? readings(`stored ${station.name}`, run.readings) : empty("It has no readings.")),
    card(heading("Events"), eventList(run.events)));
}
