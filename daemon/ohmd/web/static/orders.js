// The list of orders, and one order from its progress to its certificates.

import { chosen, query } from "./address.js";
import { checked, problemsOf } from "./checking.js";
import { commandButton, download } from "./commands.js";
import { badge, card, empty, field, h, heading, link, table, unanswered } from "./dom.js";
import { resultDetails } from "./measurements.js";
import { runsTable } from "./runs.js";

const FORMATS = { pdf: "PDF", dcc: "DCC" };

// What was typed for each order's certificates.
const typedDetails = new Map();

export function ordersPage(station, answer) {
  if (chosen().order && answer.view) return orderPage(station, answer.view.order);
  const fresh = !station.read_only && link(station, { page: "book" }, "New order", { class: "button primary" });
  return [
    card(heading("Under way", station.simulated, fresh),
      station.orders.length ? h("ul", {}, station.orders.map((one) => underWay(station, one)))
        : empty(station.why ? "Unknown while the station is away." : "No order is under way.")),
    answer.view ? list(station, answer.view) : unanswered("All orders", answer),
  ];
}

function underWay(station, order, isNamed = true) {
  return h("li", {},
    h("div.grows", {},
      isNamed && link(station, { page: "orders", order: order.number }, `Order ${order.number}`),
      h("progress", { max: order.total || 1, value: order.runs, "aria-label": order.number }),
      h("div.faint", {}, order.progress),
      station.queue.filter((run) => order.jobs.includes(run.job)).map((run) =>
        h("div.faint", {}, link(station, { run: run.run }, `Run ${run.run}`), `: ${run.progress}`)),
      order.latest && h("div.faint", {}, `Latest: ${order.latest}`)),
    commandButton(station, "Cancel", { command: "cancel-order", order: order.number }, { subject: `order ${order.number}` }));
}

function list(station, { orders, left_off, certificates: found }) {
  const row = (one) => [
    link(station, { page: "orders", order: one.number }, one.number),
    one.customer, badge(one.state), `${one.calibrated} of ${one.count}`, one.certified, one.time,
  ];
  const { find = "" } = chosen();
  const search = { type: "search", "data-choose": "find", value: find, placeholder: "Order, certificate, customer or serial", "aria-label": "Find an order" };
  const certificate = (one) => [
    h("strong", {}, one.number), one.order && link(station, { page: "orders", order: one.order }, one.order),
    one.serials.join(", "), stateOf(one),
    h("div.actions", {}, one.formats.map((format) => fileButton(station, FORMATS[format], { number: one.number, format }, one.number))),
  ];
  return card(heading("All orders", station.simulated, h("input", search)),
    found.length > 0 && table(["Certificate", "Order", "For", "State", ""], found.map(certificate), "list"),
    orders.length ? table(["Order", "Customer", "State", "Calibrated", "Certified", "Since"], orders.map(row), "list")
      : empty(find ? "No order has that." : "None yet."),
    left_off > 0 && h("p.faint.foot", {}, `${left_off} older ones are not listed. Search for them.`));
}

function orderPage(station, order) {
  const key = JSON.stringify([station.name, order.number]);
  if (!typedDetails.has(key)) typedDetails.set(key, {});
  const fields = typedDetails.get(key);
  const open = station.orders.find((one) => one.number === order.number);
  const action = ["failed", "cancelled"].includes(order.state) ? "Book again" : "Add items";
  const again = !station.read_only && link(station, { page: "book", again: order.number }, action, { class: "button" });
  return h("div.column", { "data-key": key },
    card(heading([`Order ${order.number}`, badge(order.state)], station.simulated, again),
      h("p.lines", {}, [order.customer, order.address].filter(Boolean).join("\n")),
      h("p.faint.lines", {}, [order.received && `Received on ${order.received}`, order.remarks].filter(Boolean).join("\n")),
      h("ul", {}, open && underWay(station, open, false)),
      itemsTable(station, order)),
    certificates(station, order, fields),
    h("div", { hidden: !order.result }, order.result && card(resultDetails(order.result, station))),
    order.runs.length > 0 && card(heading("Its runs"), runsTable(station, order.runs)));
}

function itemsTable(station, order) {
  const row = (item) => [
    item.value
      ? link(station, { page: "orders", order: order.number, item: item.name }, item.serial,
        { "aria-current": item.name === order.shown && "true", onclick: toResult })
      : item.serial,
    `${item.position}, ${item.method}${item.wave ? `, wave ${item.wave}` : ""}`,
    [badge(item.state === "open" && item.placing === "waiting" ? "waiting" : item.state), item.verdict && badge(item.verdict), item.flagged && badge("attention", "flagged"),
      item.reason && h("div.error", {}, item.reason)],
    item.value && [h("span.faint", {}, `${item.quantity} `), h("span.number", {}, item.value)],
    item.value && link(station, { page: "history", item: item.serial, manufacturer: item.manufacturer, model: item.model }, "History"),
  ];
  return table(["Item", "Position, method", "State", "Result", ""], order.items.map(row), "list");
}

const fileButton = (station, label, keys, subject) =>
  h("a.button", { href: `private/certificate?${query({ station: station.name, ...keys })}`, onclick: download, "aria-label": `${label} ${subject}` }, label);

const stateOf = (one) => [
  `issued ${one.issued}${one.approved_by ? `, approved by ${one.approved_by}` : ""} `,
  one.state && h("div.error", {}, one.state),
];

const toResult = () => document.querySelector("#page article")?.scrollIntoView({ block: "center" });

function certificates(station, order, fields) {
  const ready = order.items.filter((item) => item.value);
  if (!ready.length) return card(heading("Certificates"), empty("An item's certificate can be issued once it is calibrated."));
  const details = given(order, fields);
  const { sent, problems } = station.read_only ? {} : checked(station, `details ${order.number}`, { details });
  const problem = problemsOf(details, sent?.details, problems?.details);
  const annex = Boolean(fields.annex);
  const reason = fields.reason?.trim() ?? "";
  // The server can change the store with no daemon, so these do not wait for the station.
  const button = (label, click, look) => commandButton(station, label, click, { ...look, needsDaemon: false });
  const change = (command) => (label, items, more, look) => button(label, {
    command, order: order.number, calibrations: items.map((one) => one.seq),
    serials: items.map((one) => one.serial), details, annex, reason, ...more,
  }, look);
  const [issue, approve] = [change("issue"), change("approve")];
  const draft = (label, item) =>
    fileButton(station, label, { order: order.number, serial: item.serial, annex, reason, ...details }, item.serial);
  const due = ready.filter((item) => item.is_due);
  const pending = (item) => {
    const [more, look] = [{ replace: item.is_withdrawn }, { subject: item.serial }];
    return [
      item.serial, null,
      [item.certificate && !item.is_withdrawn ? badge("attention", `revised since ${item.certificate} was issued`) : "not issued",
        h("div.faint", {}, order.approvals[item.name])],
      h("div.actions", {},
        draft("Draft", item), order.has_signatories && approve("Approve", [item], more, look), issue("Issue", [item], more, look)),
    ];
  };
  const issued = (one) => {
    const items = ready.filter((item) => item.certificate === one.number);
    const isCurrent = items.length > 0 && !items.some((item) => item.is_due);
    const look = { subject: one.number };
    const format = ([name, label]) => one.formats.includes(name)
      ? fileButton(station, label, { number: one.number, format: name }, one.number)
      : isCurrent && issue(`Issue ${label}`, items, { format: name, details: {}, annex: false }, look);
    return [
      one.serials.join(", "), h("strong", {}, one.number),
      [stateOf(one), isCurrent && h("div.faint", {}, order.approvals[items[0].name])],
      h("div.actions", {}, Object.entries(FORMATS).map(format),
        isCurrent && order.has_signatories && items.length === 1 &&
          [draft("New draft", items[0]), approve("Approve it", items, { replace: true }, look)],
        isCurrent && issue("Replace", items, { replace: true }, look),
        !one.state && button("Withdraw", { command: "withdraw", number: one.number }, look)),
    ];
  };
  const together = due.filter((item) => !item.is_withdrawn);
  return card(heading("Certificates", false, together.length > 1 && issue(`Issue all ${together.length}`, together, {}, { style: ".primary" })),
    table(["For", "Number", "State", ""], [...due.map(pending), ...order.certificates.map(issued)], "list"),
    !station.read_only && h("details", {},
      h("summary", {}, "Details of the certificates"),
      h("p.faint", {}, "An empty field keeps what the station file, the order or a replaced certificate says. Give units, as in 22.5 degC or 45 %RH."),
      h("div.fields", {},
        order.details.filter(({ item }) => !item || item === order.shown).map(({ key, label, known }) =>
          field(fields, key, label, { problem: problem(key), placeholder: known, rows: /address|remarks|traceability/.test(key) && 2 })),
        field(fields, "reason", "Reason for a replacement"),
        field(fields, "annex", "Annex with the budgets", { options: [["yes", "Add it"]], unchosen: "As the station file says" })),
      ready.length > 1 && h("p.faint.foot", {}, "Click another item above for its own fields.")));
}

// Only what was typed, but a range needs both of its ends.
function given(order, fields) {
  const stem = (key) => key.replace(/^(ambient\..*)\.\d$/, "$1");
  const touched = Object.keys(fields).filter((key) => fields[key].trim()).map(stem);
  const kept = order.details.filter(({ key }) => touched.includes(stem(key)));
  return Object.fromEntries(kept.map(({ key, known }) => [key, fields[key]?.trim() || (known ?? "")]));
}
