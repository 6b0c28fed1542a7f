// The race's figures as Markdown, to paste into a report.

/** @import { Panel, Survey } from "./types.js" */

import { gap, gpuName, percent, seriesName, skip, whole } from "./words.js";

/**
 * @param {string[]} head
 * @param {string[][]} rows
 */
function table(head, rows) {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/**
 * @param {Survey} survey
 * @param {Panel[]} panels
 */
export function figures(survey, panels) {
  const all = panels.flatMap(({ workload, series }) => series.map((one) => ({ workload, ...one })));
  const runs = all.flatMap((series) =>
    series.runs.map((run) => [
      series.workload,
      seriesName(series),
      whole(run.count),
      percent(run.solved),
      whole(run.forward_per_second),
      whole(run.forward_backward_per_second),
      run.compile_seconds.toFixed(2),
    ]),
  );
  const agreements = all.flatMap((series) => {
    if (!series.agreement) return [];
    const { x, gradient } = series.agreement;
    return [[series.workload, seriesName(series), whole(x.compared), gap(x), whole(gradient.compared), gap(gradient)]];
  });
  const blocks = [
    "wgqp in a browser, in f32",
    `- CPU: ${survey.cpu}\n- GPU: ${gpuName(survey)}\n- Browser: ${navigator.userAgent}`,
    table(["workload", "on", "batch", "solved", "forward QP/s", "+backward QP/s", "compile, s"], runs),
    agreements.length > 0 &&
      table(["workload", "on", "answers compared", "agree to", "gradients compared", "agree to"], agreements),
    all.flatMap((series) => (series.skipped ? `- ${series.workload}. ${skip(series)}` : [])).join("\n"),
  ];
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}
