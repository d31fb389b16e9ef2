// Builds elements from data. Strings only ever become text nodes or attribute values.

import { query } from "./address.js";

export function h(tagAndClasses, attributes, ...children) {
  const [tag, ...classes] = tagAndClasses.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((one) => one || one === 0);

export const show = (id, ...children) => patch(document.getElementById(id), present(children));

// Changes only what differs, so that a refresh takes away no focus, selection or open list.
function patch(parent, wanted) {
  wanted.forEach((fresh, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(fresh);
    else if (old.nodeName !== fresh.nodeName || key(old) !== key(fresh)) old.replaceWith(fresh);
    else if (old.nodeType === Node.TEXT_NODE) {
      if (old.data !== fresh.data) old.data = fresh.data;
    } else if (!old.dataset.chart) update(old, fresh);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

// A button that now means something else is a new button: a click under way must not land on it.
const key = (node) => node.dataset?.chart ?? node.dataset?.click ?? node.dataset?.key;

const HANDLERS = ["onclick", "oninput", "onsubmit", "ontoggle"];

function update(old, fresh) {
  const value = fresh.value;
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    if (name === "open") continue; // the reader's own choice
    const wanted = fresh.getAttribute(name);
    if (wanted === null) old.removeAttribute(name);
    else if (wanted !== old.getAttribute(name)) old.setAttribute(name, wanted);
  }
  for (const name of HANDLERS) old[name] = fresh[name];
  patch(old, [...fresh.childNodes]);
  // A search box holds what is being typed, which is chosen only on Enter.
  const follows = old.dataset.field || (old.dataset.choose && (old.nodeName === "SELECT" || old !== document.activeElement));
  if (follows && old.value !== value) old.value = value;
}

export const badge = (kind, text = kind) => h("span.badge", { "data-kind": kind }, text);

export const empty = (text) => h("p.empty", {}, text);

export const heading = (title, simulated, ...rest) =>
  h("div.heading", {}, h("h2", {}, title, simulated && badge("simulated")), rest);

export function chooser(what, label, options, chosen) {
  const option = ([value, text]) => h("option", { value, selected: value === chosen }, text);
  return h("select", { "data-choose": what, "aria-label": label }, options.map(option));
}

export const card = (...children) => h("section.card", {}, children);

export const link = (station, keys, text, attributes = {}) =>
  h("a", { href: `#${query({ station: station.name, ...keys })}`, ...attributes }, text);

// What stands in for a page of the store until it has come, or if it cannot.
export const unanswered = (title, { fault }) =>
  card(heading(title), fault ? h("p.caveat.lines", {}, fault) : empty("Reading the store…"));

export function table(columns, rows, kind = "figures") {
  const head = h("tr", {}, columns.map((name) => h("th", {}, name)));
  const cell = (content, index) => h("td", { "data-heading": columns[index] }, h("div", {}, content));
  const body = rows.map((cells) => h("tr", {}, cells.map(cell)));
  return h("div.scrolls", {}, h(`table.${kind}`, {}, h("thead", {}, head), h("tbody", {}, body)));
}

export const typed = () => document.dispatchEvent(new Event("typed"));

const unfolded = new Map();

// Its content is built only while it is open, as a rack's budgets have thousands of lines.
export function folded(key, summary, content, startsOpen = false) {
  const open = unfolded.get(key) ?? startsOpen;
  const ontoggle = ({ target }) => {
    unfolded.set(key, target.open);
    if (target.open !== open) typed();
  };
  return h("details", { "data-key": key, open, ontoggle }, h("summary", {}, summary), open && content());
}

// An input whose text lives in `values[name]`, so that it outlasts every redrawing.
export function field(values, name, label, { options, rows, wide, after, problem, unchosen = "Choose…", ...rest } = {}) {
  const value = values[name] ?? "";
  const oninput = ({ target }) => {
    values[name] = target.value;
    after?.();
    typed();
  };
  const attributes = { "data-field": name, autocomplete: "off", "aria-invalid": Boolean(problem) && "true", oninput, ...rest };
  const option = ([one, text]) => h("option", { value: one, selected: one === value }, text);
  const input = options ? h("select", attributes, [["", unchosen], ...options].map(option))
    : rows ? h("textarea", { rows, ...attributes }, value)
      : h("input", { value, ...attributes });
  return h(wide ? "label.wide" : "label", { "data-key": name }, h("span", {}, label), input, problem && h("small.error", { role: "status" }, problem));
}
