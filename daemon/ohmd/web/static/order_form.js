// The form for an order. Its methods, positions and keys are those that the station describes.

import { chosen } from "./address.js";
import { checked, problemsOf } from "./checking.js";
import { ask } from "./commands.js";
import { card, empty, field, h, heading, link, typed, unanswered } from "./dom.js";

const OF_EVERY_ITEM = ["serial", "manufacturer", "model", "position", "method", "specification", "points"];

// By station and by the order that is booked again. What was typed outlasts a look at another page.
const drafts = new Map();
let items = 0;

export function orderForm(station, earlier) {
  const title = earlier ? "Book again, or add items" : "New order";
  if (station.read_only) return card(heading(title), empty("This page may only read."));
  if (!Object.keys(station.methods).length) {
    const why = "The station has described no methods. Add [methods] and [positions] to its station file.";
    return card(heading(title), empty(station.why ? "No order can be booked while the station is away." : why));
  }
  const key = JSON.stringify([station.name, chosen().again]);
  if (!drafts.has(key)) {
    if (earlier && !earlier.view) return unanswered(title, earlier);
    drafts.set(key, earlier ? copyOf(earlier.view.order.form) : newDraft(station));
  }
  const draft = drafts.get(key);
  const { fields } = draft;
  const { sent, problems } = checked(station, key, { order: asSent(station, draft) });
  const head = checkedField(fields, problemsOf(fields, sent?.order.fields, problems?.fields));
  const problemsOfItem = (item, index) => {
    const was = sent?.order.items[index];
    return problemsOf({ ...item.fields, other: item.other }, { ...was?.fields, other: was?.other }, problems?.items[index]);
  };
  const add = () => typed(draft.items.push(nextItem(station, draft)));
  return h("form.narrow", { "data-key": key, onsubmit: () => book(station, key, draft) },
    card(heading(title, station.simulated, link(station, { page: "orders" }, "All orders")),
      earlier && h("p.faint", {}, "Keep the earlier items in the list. Only those that have no calibration yet are measured."),
      h("div.fields", {},
        head("number", "Order number", { required: true, maxlength: 60 }),
        head("received", "Received on", { type: "date" }),
        head("customer.name", "Customer"),
        head("customer.address", "Customer's address", { rows: 2 }),
        head("remarks", "Remarks for the certificates", { rows: 2, wide: true }))),
    h("div.column", {}, draft.items.map((item, index) => itemCard(station, draft, item, index, problemsOfItem(item, index)))),
    card(heading("Items from a sheet"),
      field(draft, "sheet", "Paste the rows of a spreadsheet, with their header",
        { rows: 4, wide: true, problem: problemsOf(draft, sent?.order, problems)("sheet"), placeholder: "serial, nominal, max_current, specification", after: () => dropUnusedItem(draft) }),
      h("p.faint", {}, "The header names the keys of an item. An order can have 200 items.")),
    h("div", {}, draft.refusal && h("p.notice.alarm.lines", { role: "alert" }, `Nothing was booked: ${draft.refusal}`)),
    h("div.buttons", {},
      h("span.faint.grows", {}, !station.commands && "The station takes no commands now."),
      h("button", { type: "button", onclick: add }, "Add an item"),
      h("button.primary", { type: "submit", disabled: !station.commands }, "Book the order")));
}

const checkedField = (values, problem) => (name, label, more) => field(values, name, label, { problem: problem(name), ...more });

function copyOf(form) {
  const copy = { sheet: "", ...structuredClone(form) };
  for (const item of copy.items) item.id = ++items;
  return copy;
}

function newDraft(station) {
  const draft = { fields: {}, items: [], sheet: "" };
  draft.items.push(nextItem(station, draft));
  return draft;
}

// The card that a new form starts with must not stand in the way of pasted rows.
function dropUnusedItem(draft) {
  if (draft.sheet.trim() && draft.items.length === 1 && !draft.items[0].fields.serial) draft.items.pop();
}

// The items of a rack are mostly alike, so each starts as the one before it.
function nextItem(station, draft) {
  const last = draft.items.at(-1);
  const names = Object.keys(station.methods);
  const fields = { method: names.length === 1 ? names[0] : "", ...last?.fields, serial: "" };
  fields.position = freePosition(station, draft, fields.method);
  // The other keys are mostly one item's own coefficients.
  return { id: ++items, fields, other: "" };
}

function freePosition(station, draft, method, except) {
  const used = draft.items.filter((one) => one !== except).map((one) => one.fields.position);
  return station.methods[method]?.positions.find((one) => !station.positions[one] && !used.includes(one)) ?? "";
}

// Without a method, the form asks for what any of the methods would.
function keysOf(station, fields) {
  if (station.methods[fields.method]) return station.methods[fields.method].keys;
  const every = Object.values(station.methods).flatMap((method) => method.keys);
  return [...new Map(every.map((asked) => [asked.key, { ...asked, required: false }])).values()];
}

function itemCard(station, draft, item, index, problem) {
  const { fields } = item;
  const own = checkedField(fields, problem);
  const method = station.methods[fields.method];
  const positions = method?.positions ?? Object.keys(station.positions);
  const position = (name) => [name, station.positions[name] ? `${name} (taken by ${station.positions[name]})` : name];
  const onMethod = () => {
    if (!fields.method || station.methods[fields.method].positions.includes(fields.position)) return;
    fields.position = freePosition(station, draft, fields.method, item);
  };
  const remove = () => typed(draft.items.splice(draft.items.indexOf(item), 1));
  return h("section.card.item", { "data-key": item.id },
    heading(`Item ${index + 1}`, false, (draft.items.length > 1 || Boolean(draft.sheet)) && h("button", { type: "button", onclick: remove }, "Remove")),
    h("div.fields", {},
      own("serial", "Serial", { required: true, maxlength: 60 }),
      own("manufacturer", "Manufacturer", { maxlength: 60 }),
      own("model", "Model", { maxlength: 60 }),
      own("method", "Method", { unchosen: "The one that fits", options: Object.keys(station.methods).map((one) => [one, one]), after: onMethod }),
      own("position", "Position", { unchosen: "The next free one", options: positions.map(position) }),
      keysOf(station, fields).map(({ key, label, hint, required }) => own(key, label, { required, placeholder: hint })),
      own("specification", "Customer's limits", { placeholder: "such as 10 ppm, or -5 to 20 ppm" }),
      own("points", "Customer's points", { placeholder: "such as 0; 50; 100 degC" })),
    method && h("p.faint.foot", {}, method.summary),
    h("details", { open: Boolean(item.other) },
      h("summary", {}, "Other keys"),
      field(item, "other", "One a line, as in an order's file", { problem: problem("other"), rows: 3, placeholder: 'description = "In a wooden case"' }),
      method && h("p.faint", {}, `It may have: ${method.other_keys.join(", ")}.`)));
}

function asSent(station, draft) {
  // A key that only an earlier choice of method asked for is no longer in view, and is not sent.
  const inView = ({ fields, other }) => {
    const asked = [...OF_EVERY_ITEM, ...keysOf(station, fields).map((one) => one.key)];
    return { fields: Object.fromEntries(Object.entries(fields).filter(([name]) => asked.includes(name))), other };
  };
  return { fields: draft.fields, items: draft.items.map(inView), sheet: draft.sheet };
}

function book(station, key, draft) {
  const placing = ({ fields }) =>
    (fields.position ? `${fields.serial} in ${fields.position}: ` : `Not ${fields.serial} yet, as a prompt will say where it goes: `) +
    (fields.method ? `${fields.method} at ${station.methods[fields.method].current}` : "the method that fits") +
    `. Some methods also use a higher current, but none above ${fields.max_current || "its limit"}.`;
  const pasted = draft.sheet.trim() ? ["The pasted items that name a position. A prompt will say where the others go."] : [];
  draft.refusal = null;
  ask({
    command: "book",
    station: station.name,
    simulated: station.simulated,
    order: asSent(station, draft),
    placings: [...draft.items.map(placing), ...pasted],
    onBooked: () => drafts.delete(key),
    onRefused: (why) => (draft.refusal = why),
  });
}
