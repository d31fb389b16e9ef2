// The state of the bench: stations, warnings, the queue, instruments and events.

import { commandButton } from "./commands.js";
import { badge, empty, h, heading, link, show } from "./dom.js";

export function showStations(stations, chosen) {
  const tab = ({ name, state, simulated, attention }) =>
    h("button.tab", { "data-choose": "station", value: name, "aria-current": name === chosen && "page" },
      h("strong", {}, name),
      badge(state),
      simulated && badge("simulated"),
      attention && badge("attention", "needs attention"));
  show("stations", stations.map(tab));
}

export function showBanners(simulated, stale) {
  show("banners",
    simulated && h("p.banner.simulated", {}, "SIMULATED: no real instrument is being read"),
    stale && h("p.banner.stale", {}, stale));
  document.body.classList.toggle("is-stale", Boolean(stale));
}

export function showAttention(station) {
  const asking = ({ run, job, order, prompt, prompt_id, prompt_warns, prompt_unit }) =>
    h(prompt_warns ? "div.notice.prompt.alarm" : "div.notice.prompt", {},
      h("p", {}, h("strong", {}, `Run ${run} (${order ? `order ${order}` : job}) is waiting for you`), prompt),
      commandButton(station, prompt_unit ? "Type the value" : "Confirm",
        { command: prompt_unit ? "type-value" : "confirm", job, run, prompt, prompt_id }, { style: ".primary" }));
  show("attention",
    station.queue.filter((run) => run.prompt).map(asking),
    station.alarms.map((text) => h("div.notice.alarm", {}, h("p", {}, h("strong", {}, "Alarm"), text))),
    station.notices.length > 0 && h("div.notice", {},
      h("p.lines", {}, h("strong", {}, "Calibration dates"), station.notices.join("\n"))));
}

export function showQueue(station) {
  const underWay = ({ run, job, order, instrument, state, readings, total, progress }) =>
    h("li", {},
      h("div.grows", {},
        h("button.link", { "data-choose": "run", value: run, disabled: state === "queued" }, job),
        h("span.faint", {}, ` run ${run}, ${instrument}`),
        total > 0 && h("progress", { max: total, value: readings, "aria-label": job }),
        h("div.faint", {}, progress, order && [", for ", link(station, { page: "orders", order }, `order ${order}`)])),
      commandButton(station, "Cancel", { command: "cancel", job, run, order }));
  const idle = ({ name, procedure, currents }) =>
    h("li", {},
      h("div.grows", {}, name, h("span.faint", {}, ` ${procedure}`)),
      commandButton(station, "Start", { command: "measure", job: name, currents }));
  const startable = station.jobs.filter((job) => !job.busy);
  const nothing = station.state === "offline" ? "Unknown while offline." : "Nothing is running.";
  show("queue",
    heading("Queue"),
    station.queue.length ? h("ul", {}, station.queue.map(underWay)) : empty(nothing),
    startable.length > 0 && h("h3", {}, "Other jobs"),
    h("ul.compact", {}, startable.map(idle)),
    station.read_only && empty("This page may only read."),
    station.state === "live" && !station.takes_commands &&
      empty("Commands are off. Set commands = true under [mqtt] in the station file."));
}

export function showInstruments({ instruments, version }) {
  const row = ({ name, driver, identity, state, fault, commissioned }) =>
    h("li", { title: identity },
      h("div.grows", {}, name, h("span.faint", {}, ` ${driver}`),
        commissioned === false && h("div.faint", {}, "not yet commissioned"),
        fault && h("div.error", {}, fault)),
      badge(state));
  show("instruments",
    heading("Instruments", false, h("span.faint", {}, `ohmd ${version}`)),
    instruments.length ? h("ul.compact", {}, instruments.map(row)) : empty("Unknown while offline."));
}

export const showEvents = ({ events }) => show("events", heading("Events"), eventList(events));

export function eventList(events) {
  const row = ({ time, level, text }) =>
    h("li", { "data-level": level }, h("div.grows", {}, text, h("div.faint", {}, time)));
  return events.length ? h("ul.compact.log", { tabindex: 0 }, events.map(row)) : empty("None yet.");
}
