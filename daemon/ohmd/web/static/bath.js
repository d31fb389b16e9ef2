// A run's bath: its temperature, how near it is to stable, and what comes next.

import { bathChart, closeUpChart } from "./charts.js";
import { badge, empty, h, table } from "./dom.js";

const LOOKS = { done: "completed", "not stable": "failed", "to come": "" };

export function bathPanel(id, bath) {
  const { title, celsius, stability, next, close_up, has_several_baths } = bath;
  const row = (point) => [
    [`${point.number}. `, h("strong", {}, point.set_point), has_several_baths && ` in ${point.bath}`],
    badge(LOOKS[point.state] ?? "running", point.state), point.travel, point.settling, point.stable,
  ];
  return h("div.bath", {},
    h("div", {},
      title && h("div.heading", {}, h("h3.title", {}, title), h("strong.reading", {}, celsius)),
      stability && [
        h("p", {}, stability.text),
        h("progress", { max: 1, value: stability.part, "aria-label": "Time within the band" })],
      next && h("p", {}, next)),
    h("div.plots", {},
      bathChart(`${id} bath`, bath),
      close_up ? closeUpChart(`${id} close-up`, close_up) : empty("The settling is shown here once the bath has arrived.")),
    table(["Point", "State", "Travel", "Settling", "Stable"], bath.points.map(row), "list"));
}
