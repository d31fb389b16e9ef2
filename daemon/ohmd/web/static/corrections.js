// Leaving out a run, revising, recalling, and closing a doubt. Each needs a reason, which is kept.

import { chosen, go, query } from "./address.js";
import { ask, commandButton, tell } from "./commands.js";
import { badge, card, empty, field, h, heading, link, table, unanswered } from "./dom.js";

const KEPT = "The earlier result stays in the store. A certificate that rests on it must then be replaced.";

export function runButtons(station, { run, revision, can_revise, can_leave_out }) {
  const click = { station: station.name, simulated: station.simulated, command: "revise", run, revision };
  const revise = async () => {
    tell("Working out what would change…", "waiting");
    try {
      const response = await fetch(`private/stored?${query({ station: station.name, page: "revision", run })}`);
      if (!response.ok) return tell(await response.text(), "failed");
      const { changes } = await response.json();
      tell();
      ask({
        ...click,
        how: "revise",
        says: {
          question: `Revise run ${run}?`,
          lines: ["Its readings are evaluated again, with the station file that the daemon has loaded.", changes,
            can_leave_out && "The other repeats stay as they are. New data of a standard belong in all of them, which a recall does.", KEPT],
          answer: "Revise",
        },
      });
    } catch {
      tell("ohmd web did not answer.", "failed");
    }
  };
  const says = {
    question: `Leave out run ${run}?`,
    lines: ["Its calibration is worked out again without the repeat that this run is part of. That cannot be taken back.", KEPT],
    answer: "Leave it out",
  };
  return !station.read_only && h("div.actions", {},
    can_revise && h("button", { type: "button", onclick: revise, disabled: !station.commands, "aria-label": `Revise run ${run}` }, "Revise"),
    can_leave_out && commandButton(station, "Leave out", { ...click, how: "leave-out", says }, { subject: `run ${run}` }));
}

export function closeButton(station, run) {
  const says = {
    question: `Close the doubt that run ${run} raised?`,
    lines: ["Do so once you have found its cause, and have checked or repeated the results of that time. They then lose their mark, and the store keeps your reason."],
    answer: "Close the doubt",
  };
  return commandButton(station, `Close the doubt of run ${run}`, { command: "close-doubt", run, says }, { needsDaemon: false });
}

export function recallPage(station, answer) {
  const { view } = answer;
  const { name = "", since = "" } = chosen();
  const values = { name, since };
  const after = () => go({ station: station.name, page: "recall", ...values });
  const options = [...new Set([...(view?.names ?? []), name])].filter(Boolean).map((one) => [one, one]);
  return [
    card(heading("Recall", station.simulated),
      h("p.faint", {}, "If a standard has moved, or its data were wrong, correct the station file and run ohmd reload. Then see here what rests on it. Looking changes nothing."),
      h("div.fields", {},
        field(values, "name", "What has changed", { options, after, unchosen: "A standard, meter or method" }),
        field(values, "since", "Only its use since", { type: "date", after }))),
    !view ? unanswered(name || "What rests on it", answer) : view.rows && affected(station, view, values),
  ];
}

function affected(station, { summary, changed, seen, rows, left_off }, { name, since }) {
  const says = {
    question: `Revise all that today's data for ${name} change?`,
    lines: [summary, "The earlier results stay in the store. The list then shows the certificates that must be replaced."],
    answer: "Revise them",
  };
  const certificate = (row) => (number) =>
    h("div", {}, number, row.outdated.includes(number) && badge("attention", "replace it"));
  const cells = (row) => [
    row.date,
    row.order ? link(station, { page: "orders", order: row.order }, `Order ${row.order}`) : link(station, { page: "runs", run: row.run }, `Run ${row.run}`),
    [row.item, row.note && h("div.error", {}, row.note)],
    h("span.number", {}, row.old), h("span.number", {}, row.new),
    row.shift && badge(row.matters ? "attention" : "", row.shift),
    row.certificates.map(certificate(row)),
  ];
  return card(
    heading(`What rests on ${name}`, station.simulated, changed > 0 &&
      commandButton(station, `Revise ${changed}`, { command: "recall", name, since, seen, says }, { style: ".primary", needsDaemon: false })),
    h("p", {}, summary),
    rows.length ? table(["Date", "Result", "Item", "Stored", "New", "Shift", "Certificates"], rows.map(cells), "list") : empty("Nothing rests on it."),
    left_off > 0 && h("p.faint.foot", {}, `${left_off} more are not listed. ohmd affected lists them all.`));
}
