// Asks the server every second for what to show. What is chosen lives in the address.

import { chosen, go } from "./address.js";
import * as bench from "./bench.js";
import { drawCharts } from "./charts.js";
import { ask } from "./commands.js";
import { recallPage } from "./corrections.js";
import { empty, link, show } from "./dom.js";
import { checksPage, historyPage } from "./history.js";
import { showResults, showRun } from "./measurements.js";
import { orderForm } from "./order_form.js";
import { ordersPage } from "./orders.js";
import { runsPage } from "./runs.js";
import { forgetStored, stored } from "./stored.js";

const EVERY = 1000;
const PATIENCE = 5000;
const TABS = { bench: "Bench", orders: "Orders", runs: "Runs", history: "History", checks: "Checks", recall: "Recall" };
const FROM_STORE = { orders: ordersPage, runs: runsPage, history: historyPage, checks: checksPage, recall: recallPage };

let view = { stations: [], station: null };
let answeredAt = null;
let newest = 0;
let timer;
// What the server picked where nothing was chosen is kept, so the page does not jump about.
let picked = {};

async function refresh() {
  clearTimeout(timer);
  const turn = ++newest;
  const fresh = await fetchView();
  if (turn !== newest) return;
  timer = setTimeout(refresh, EVERY);
  if (fresh) [view, answeredAt] = [fresh, new Date()];
  else markLost();
  redraw();
}

function redraw() {
  try {
    render(view);
  } catch (error) {
    bench.showBanners(view.station?.simulated, "These data are stale: the page failed. Reload it.");
    throw error;
  }
}

async function fetchView() {
  const query = new URLSearchParams({ ...picked, ...chosen() });
  try {
    const response = await fetch(`private/view?${query}`, { signal: AbortSignal.timeout(PATIENCE) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

function markLost() {
  const since = answeredAt ? ` since ${answeredAt.toLocaleString()}` : "";
  view.broker_fault = `ohmd web has not answered${since}.`;
  const lost = { state: "stale", commands: false, why: `These data are stale: ${view.broker_fault}` };
  for (const one of [...view.stations, view.station ?? {}]) Object.assign(one, lost);
}

function render({ stations, station, broker_fault }) {
  const { page = "bench" } = chosen();
  bench.showStations(stations, station?.name);
  bench.showBanners(station?.simulated, station ? station.why : broker_fault);
  document.getElementById("bench").hidden = !station || page !== "bench";
  document.getElementById("page").hidden = !station || page === "bench";
  if (!station) return show("attention", empty("No station has been heard yet."));
  const marks = [station.simulated && "SIMULATED", station.why && "STALE", station.attention && "(!)"];
  document.title = [...marks, `${station.name} · ohmd`].filter(Boolean).join(" ");
  picked.station = station.name;
  const current = page === "book" ? "orders" : page;
  show("pages", Object.entries(TABS).map(([name, title]) =>
    link(station, { page: name }, title, { class: "tab", "aria-current": name === current && "page" })));
  bench.showAttention(station);
  if (page === "bench") showBench(station);
  else if (page === "book") show("page", orderForm(station, chosen().again && stored(station, redraw)));
  else if (Object.hasOwn(FROM_STORE, page)) show("page", FROM_STORE[page](station, stored(station, redraw)));
  else show("page", empty("There is no such page."));
  drawCharts(station.simulated);
}

function showBench(station) {
  const following = station.queue.some((one) => one.run === station.run?.run) && (station.run.bath || station.run.plots.length);
  picked = { station: station.name, job: station.result?.job ?? "", run: following ? station.run.run : "" };
  const panels = [bench.showQueue, bench.showInstruments, bench.showEvents, showRun, showResults];
  for (const panel of panels) panel(station);
}

function choose({ dataset, value }) {
  const kept = dataset.choose === "station" ? { page: chosen().page } : { station: view.station.name, ...chosen() };
  go({ ...kept, [dataset.choose]: value });
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button");
  if (button?.dataset.choose) choose(button);
  else if (button?.dataset.click) ask(JSON.parse(button.dataset.click));
});
document.addEventListener("change", ({ target }) => target.dataset.choose && choose(target));
document.addEventListener("submit", (event) => event.preventDefault());
document.addEventListener("visibilitychange", refresh);
document.addEventListener("typed", redraw);
document.addEventListener("commanded", () => {
  forgetStored();
  refresh();
});
addEventListener("hashchange", () => {
  if (chosen().station !== picked.station) picked = {};
  refresh();
});
refresh();
