// A panel for each workload: throughput against batch size on logarithmic axes, and a summary under it.

/** @import { Panel, Series, Workload } from "./types.js" */

import { html, svg } from "./dom.js";
import { ABOUT, gap, percent, seriesName, short, skip, whole } from "./words.js";

const [WIDTH, HEIGHT] = [340, 180];
const [LEFT, RIGHT, TOP, BOTTOM] = [54, WIDTH - 16, 10, HEIGHT - 36];

/** @param {Series} series The class that gives its colour. */
const colour = ({ backend, layout }) => (backend === "cpu" ? "cpu" : layout);

/**
 * @param {Panel[]} panels
 * @param {Workload[]} workloads
 * @param {number} largest
 * @returns {Element[]}
 */
export function drawPanels(panels, workloads, largest) {
  // One scale serves all panels, in whole decades.
  const runs = panels.flatMap(({ series }) => series).flatMap(({ runs }) => runs);
  const rates = runs.flatMap((run) => [run.forward_per_second, run.forward_backward_per_second]);
  const low = Math.floor(Math.log10(Math.min(1e3, ...rates)));
  const high = Math.ceil(Math.log10(Math.max(1e6, ...rates)));
  return panels.map((panel) => {
    const own = /** @type {Workload} */ (workloads.find(({ name }) => name === panel.workload));
    const title = html("h3", {}, `${own.name} `, html("small", {}, `${own.variables} variables, ${own.rows} rows`));
    const sizes = own.sizes.filter((size) => size <= largest);
    const about = html("p", { class: "note" }, ABOUT[own.name]);
    return html("figure", {}, title, about, plot(panel, sizes, low, high), ...summary(panel));
  });
}

/**
 * @param {Panel} panel
 * @param {number[]} sizes
 * @param {number} low The lowest power of ten on the upright axis.
 * @param {number} high The highest.
 */
function plot(panel, sizes, low, high) {
  /** @param {number} count */
  const across = (count) => LEFT + ((RIGHT - LEFT) * Math.log(count)) / Math.log(Math.max(...sizes));
  /** @param {number} rate */
  const up = (rate) => BOTTOM + ((TOP - BOTTOM) * (Math.log10(rate) - low)) / (high - low);
  const label = `Problems a second against batch size, for ${panel.workload}`;
  const chart = svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": label });
  for (const size of sizes) {
    chart.append(svg("text", { x: across(size), y: BOTTOM + 15, "text-anchor": "middle" }, short(size)));
  }
  const upright = `translate(10 ${(TOP + BOTTOM) / 2}) rotate(-90)`;
  chart.append(svg("text", { x: (LEFT + RIGHT) / 2, y: HEIGHT - 5, "text-anchor": "middle" }, "problems in a batch"));
  chart.append(svg("text", { transform: upright, "text-anchor": "middle" }, "problems a second"));
  for (let power = low; power <= high; power++) {
    const y = up(10 ** power);
    chart.append(svg("line", { x1: LEFT, x2: RIGHT, y1: y, y2: y }));
    chart.append(svg("text", { x: LEFT - 7, y: y + 4, "text-anchor": "end" }, short(10 ** power)));
  }
  for (const series of panel.series) {
    /** @param {"forward_per_second" | "forward_backward_per_second"} pass */
    const points = (pass) => series.runs.map((run) => `${across(run.count)},${up(run[pass])}`).join(" ");
    const dots = series.runs.map(({ count, forward_per_second: rate }) => {
      const tip = svg("title", {}, `${seriesName(series)}: ${whole(rate)} a second, in batches of ${whole(count)}`);
      return svg("circle", { cx: across(count), cy: up(rate), r: 3 }, tip);
    });
    const solid = svg("polyline", { points: points("forward_per_second") });
    const dashed = svg("polyline", { points: points("forward_backward_per_second"), class: "dashed" });
    chart.append(svg("g", { class: colour(series) }, dashed, solid, ...dots));
  }
  return chart;
}

/** @param {Panel} panel A row for each series that has run, and then the verdicts and the skips. */
function summary({ series: all }) {
  const ran = all.filter(({ runs }) => runs.length > 0);
  const rows = ran.map((series) => {
    const cells = [
      short(Math.max(...series.runs.map((run) => run.forward_per_second))),
      percent(Math.min(...series.runs.map((run) => run.solved))),
      series.agreement ? gap(series.agreement.x) : "",
    ];
    const name = html("th", { scope: "row" }, seriesName(series));
    return html("tr", { class: colour(series) }, name, ...cells.map((text) => html("td", {}, text)));
  });
  const head = html("tr", {}, ...["", "best a second", "solved", "agree to"].map((text) => html("th", {}, text)));
  const table = html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows));
  const verdicts = ran.map((series) => {
    const [from] = series.overtakes;
    return from ? `${seriesName(series)} leads from a batch of ${whole(from)}.` : null;
  });
  const notes = [...verdicts, ...all.map(skip)].flatMap((text) => (text ? html("p", { class: "note" }, text) : []));
  return rows.length > 0 ? [table, ...notes] : notes;
}
