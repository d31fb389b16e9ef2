// Has the server check a form's values whenever the typing pauses.

import { typed } from "./dom.js";

const PAUSE = 350;

let asked;
let timer;
let answer = {};

// Gives the newest answer about the form of this key, and what was typed when it was asked for.
export function checked(station, key, form) {
  const body = JSON.stringify({ station: station.name, simulated: station.simulated, ...form });
  if (key + body !== asked) {
    asked = key + body;
    clearTimeout(timer);
    timer = setTimeout(() => load(key, body), PAUSE);
  }
  return answer.key === key ? answer : {};
}

async function load(key, body) {
  try {
    const response = await fetch("private/check", { method: "POST", body });
    const problems = response.ok ? await response.json() : undefined;
    if (key + body === asked) typed((answer = { key, sent: JSON.parse(body), problems }));
  } catch {
    // The banner says that the server is away, and the daemon checks the order in any case.
  }
}

// A problem is shown only for as long as the field holds the text that it is about.
export const problemsOf = (values, sent, problems) => (name) =>
  (values[name] ?? "") === (sent?.[name] ?? "") && problems?.[name];
