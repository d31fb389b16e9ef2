// Every change is asked about first: some switch a current on, and none can be taken back.

import { go } from "./address.js";
import { h, show } from "./dom.js";

// Each gives the question, its lines, the answer, the route, what to send, and what to say after.
// `asks` is the key and the label of a text that the operator adds to what is sent.
const CHANGES = {
  measure: ({ currents, ...click }) => ({
    question: `Start ${click.job}?`,
    lines: [currents.length ? "This switches a current on:" : "This may switch a current on.", currents, "Check the connections first."],
    answer: "Start",
    ...onRun(click, "queued"),
  }),
  cancel: ({ order, ...click }) => ({
    question: `Cancel run ${click.run} (${click.job})?`,
    lines: [
      "Its current is switched off, and it cannot be resumed. Its readings are kept.",
      order && `What it measures gets no calibration in order ${order}.`,
    ],
    answer: "Cancel the run",
    ...onRun(click, "cancelled"),
  }),
  confirm: (click) => ({
    question: "Has this been done?",
    lines: [`${click.prompt}.`, "Confirming switches the current on."],
    answer: "It is done",
    ...onRun(click, "confirmed"),
  }),
  "type-value"(click) {
    const body = { ...click, command: "confirm", value: "" };
    const input = h("input", {
      autocomplete: "off",
      maxlength: 40,
      oninput: (event) => (body.value = event.target.value),
      onkeydown(event) {
        if (event.key !== "Enter") return;
        event.preventDefault(); // or the key would press the button that opened the dialog
        byId("yes").click();
      },
    });
    return {
      question: "What does the display show?",
      lines: [`${click.prompt}.`, h("label", {}, "Temperature in °C ", input), "Type none if it shows no temperature."],
      answer: "Send the value",
      focus: input,
      ...onRun(body, "has the value"),
    };
  },
  "cancel-order": ({ command, ...body }) => ({
    question: `Cancel order ${body.order}?`,
    lines: ["Its current is switched off. Finished calibrations are kept, and the rest can be booked again."],
    answer: "Cancel the order",
    route: command,
    body,
    done: () => tell(`Order ${body.order} is cancelled.`),
  }),
  book: ({ command, placings, onBooked, onRefused, ...body }) => ({
    question: `Book order ${body.order.fields.number}?`,
    lines: ["Measuring starts at once. Each item must be in its position now:", placings],
    answer: "They are in place",
    route: command,
    body,
    refused: onRefused,
    done() {
      const order = body.order.fields.number.trim();
      tell(`Order ${order} is booked.`);
      go({ station: body.station, page: "orders", order });
      onBooked();
    },
  }),
  issue: ({ command, serials, ...body }) => ({
    question: body.accepted ? "Issue despite these warnings?" : `${body.replace ? "Replace" : "Issue"} for ${serials.join(", ")}?`,
    lines: body.accepted ? [body.accepted] : [
      body.replace && "The new certificate gets a new number, and names the one that it replaces.",
      "What is issued stays in the store for good. It can be replaced or withdrawn, but its number is never used again.",
    ],
    asks: body.accepted && ["accept_marks", "Why you accept them"],
    answer: body.accepted ? "Issue anyway" : "Issue",
    route: command,
    body,
    done({ issued, warnings }) {
      if (issued.length) return tell(`Issued: ${issued.join(", ")}.`);
      byId("outcome").hidden = true;
      ask({ command, serials, ...body, accepted: warnings });
    },
  }),
  approve: ({ command, serials, ...body }) => ({
    question: `Approve the certificate for ${serials.join(", ")}?`,
    lines: ["Read its draft first. Your approval holds for that draft alone, and the certificate will name you."],
    asks: ["code", "The draft code, as it is printed on the draft"],
    answer: "Approve",
    route: command,
    body,
    done: ({ text }) => tell(text),
  }),
  withdraw: ({ command, ...body }) => ({
    question: `Withdraw ${body.number}?`,
    lines: ["This cannot be taken back. A later replacement prints your reason."],
    asks: ["reason", "Reason"],
    answer: "Withdraw",
    route: command,
    body,
    done: ({ text }) => tell(text),
  }),
  revise: corrected,
  recall: corrected,
  "close-doubt": corrected,
};
const SHOWN_FOR = 5000;

// Each correction brings its own words, and needs a reason.
function corrected({ command, says, ...body }) {
  return { ...says, asks: ["reason", "Reason"], route: command, body, done: ({ text }) => tell(text) };
}

const onRun = (body, state) => ({ route: "command", body, done: ({ run }) => tell(`Run ${run} (${body.job}) ${state}.`) });
const byId = (id) => document.getElementById(id);
const dialog = document.querySelector("dialog");
let fading;

byId("no").onclick = () => dialog.close();
byId("outcome").onclick = () => (byId("outcome").hidden = true);

export function commandButton(station, label, click, { style = "", subject = click.job, needsDaemon = true } = {}) {
  const attributes = {
    type: "button",
    "data-click": JSON.stringify({ station: station.name, simulated: station.simulated, ...click }),
    "aria-label": subject && `${label} ${subject}`,
    disabled: needsDaemon && !station.commands,
  };
  return !station.read_only && h(`button${style}`, attributes, label);
}

export function ask(click) {
  const change = CHANGES[click.command](click);
  const line = (one) => (Array.isArray(one) ? h("ul", {}, one.map((text) => h("li", {}, text))) : h("p", {}, one));
  byId("question").textContent = change.question;
  const [key, label] = change.asks || [];
  byId("consequence").replaceChildren();
  byId("consequence").replaceChildren(); // an earlier dialog's input must not be kept
  show("consequence",
    change.lines.filter(Boolean).map(line),
    key && h("div.fields", {}, h("label.wide", {}, h("span", {}, label), h("input", { id: "asked", maxlength: 500, autocomplete: "off" }))),
    h("p.faint", {}, `Station: ${click.station}${click.simulated ? " (SIMULATED)" : ""}`));
  byId("yes").textContent = change.answer;
  byId("yes").onclick = async () => {
    dialog.close();
    await send(key ? { ...change, body: { ...change.body, [key]: byId("asked").value } } : change);
    document.dispatchEvent(new Event("commanded"));
  };
  dialog.showModal();
  change.focus?.focus();
}

async function send({ route, body, done, refused }) {
  tell("Sending…", "waiting");
  let answer;
  try {
    const response = await fetch(`private/${route}`, { method: "POST", body: JSON.stringify(body) });
    if (!response.ok) {
      const why = await response.text();
      if (!refused) return tell(body.job ? `${body.job}: ${why}` : why, "failed");
      byId("outcome").hidden = true;
      return refused(why);
    }
    answer = await response.json();
  } catch {
    return tell("ohmd web did not answer. The command may or may not have been obeyed.", "failed");
  }
  done(answer);
}

// A refusal is shown on the page, where a plain link would open it in place of the page.
export async function download(event) {
  event.preventDefault();
  const address = event.currentTarget.href;
  tell("Preparing the file…", "waiting");
  try {
    const response = await fetch(address);
    if (!response.ok) return tell(await response.text(), "failed");
    const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
    const file = URL.createObjectURL(await response.blob());
    h("a", { href: file, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(file), 60_000);
    tell(`Downloaded ${name}.`);
  } catch {
    tell("ohmd web did not answer.", "failed");
  }
}

// Without a text, the last one goes away.
export function tell(text, kind = "done") {
  const outcome = byId("outcome");
  Object.assign(outcome, { textContent: text, className: kind, hidden: !text });
  clearTimeout(fading);
  // A failure stays until it is dismissed.
  if (kind === "done") fading = setTimeout(() => (outcome.hidden = true), SHOWN_FOR);
}
