// How an item's value has changed, and whether the bench is in control.

import { chosen } from "./address.js";
import { historyChart, scoresChart, sumsChart, valuesChart } from "./charts.js";
import { closeButton } from "./corrections.js";
import { badge, card, empty, folded, h, heading, link, table, unanswered } from "./dom.js";

const STATES = {
  baseline: ["attention", "gathering its baseline"],
  "in-control": ["live", "in control"],
  jump: ["fault", "out of control: a jump"],
  shift: ["fault", "out of control: a shift"],
};
const MOST_NAMES = 60;
const MOST_DOUBTS = 3;

export function historyPage(station, answer) {
  const { view } = answer;
  if (!station.has_store) return [unanswered("History", answer), heard(station)];
  if (!view) return unanswered("History", answer);
  const { find = "" } = chosen();
  const names = view.names.filter((name) => name.toLowerCase().includes(find.trim().toLowerCase()));
  const search = { type: "search", "data-choose": "find", value: find, placeholder: "Serial or name", "aria-label": "Find an item" };
  const namesake = (one) => link(station, { page: "history", item: view.name, ...one },
    `${one.manufacturer ?? "–"} ${one.model ?? "–"}`, { class: "button" });
  return [
    card(heading("History", station.simulated, h("input", search)),
      names.length ? choices(station, names.slice(0, MOST_NAMES), view.name) : empty("No such item has been measured."),
      names.length > MOST_NAMES && h("p.faint.foot", {}, `${names.length - MOST_NAMES} more are not listed. Search for them.`)),
    view.namesakes && card(heading(`Several items have the serial ${view.name}`), h("div.chips", {}, view.namesakes.map(namesake))),
    view.series?.map((one, index) => series(station, view.name, one, index)),
    view.series?.length === 0 && card(empty(`No run has given ${view.name} a value. Monitors and verifications give none.`)),
  ];
}

const choices = (station, names, current) => h("div.chips", {}, names.map((item) =>
  link(station, { page: "history", item }, item, { class: "button", "aria-current": item === current && "true" })));

// With no store, all that is known is what came over the broker.
function heard(station) {
  const { history } = station;
  return history && [
    card(heading("What this server has heard"), choices(station, station.resistors, history.name),
      h("p.faint.foot", {}, "Certificates, and recent measurements only. This list shrinks when ohmd web is restarted.")),
    series(station, history.name, history, 0),
  ];
}

function series(station, name, { title, entries, unit, drift }, index) {
  const drawable = entries.filter((entry) => "y" in entry);
  const row = (entry) => [
    entry.date ?? "undated", h("span.number", {}, entry.text), entry.k, entry.en,
    [entry.link ? link(station, entry.link, entry.source) : `${entry.source} `, entry.flags.map((flag) => badge("attention", flag))],
  ];
  return card(heading(name, station.simulated, h("span.faint", {}, title)),
    drawable.length > 1 && historyChart(`${station.name} ${name} ${index}`, drawable, unit),
    drift && h("p", {}, `Drift: ${drift}`),
    entries.length ? table(["Date (UTC)", "Value ± U", "k", "En to the one before", "From"], entries.map(row).reverse(), "list")
      : empty("No certificate, and no measurement has been seen."));
}

export function checksPage(station, answer) {
  const { view } = answer;
  if (!view) return unanswered("Control charts", answer);
  if (!view.charts.length) return card(heading("Control charts"), empty("No job with check_standard has a result yet."));
  return view.charts.map(({ job, meter, state, limits, followed, doubts, open_doubts, checks, count }) => {
    const id = `${station.name} ${job} ${meter}`;
    const judged = checks.filter((one) => one.score !== null);
    const row = (one) => [
      link(station, { page: "runs", run: one.run }, `Run ${one.run}`), one.date, one.value, one.score_text, badge(...STATES[one.state]),
    ];
    return card(heading([`${job} on ${meter}`, badge(...STATES[state])], station.simulated, h("span.faint", {}, limits)),
      followed && h("p", {}, followed),
      // The newest are the ones to act on, and years of spells must not push the charts off the page.
      h("div", {}, doubts.slice(-MOST_DOUBTS).reverse().map((text) => h("p.caveat", {}, text))),
      doubts.length > MOST_DOUBTS && folded(`${id} spells`, "Earlier bad spells",
        () => doubts.slice(0, -MOST_DOUBTS).reverse().map((text) => h("p", {}, text))),
      h("div.chips", {}, open_doubts.map((run) => closeButton(station, run))),
      valuesChart(`${id} values`, checks),
      judged.length > 0 && h("div.plots", {}, scoresChart(id, judged, view.jump), sumsChart(`${id} sums`, judged, view.sum)),
      h("div.log", { tabindex: 0 }, table(["Run", "Date (UTC)", "Value", "Score", "State"], checks.map(row).reverse(), "list")),
      count > checks.length && h("p.faint.foot", {}, `The newest ${checks.length} of ${count} checks.`));
  });
}
