/** How a classifier does on one split: its curves and confusion matrix. */

import * as Plot from "@observablehq/plot";
import type { CalibrationPoint } from "../../engine/tasks/classification/calibration.ts";
import type { ClassDiagnostics, ClassMetrics, OperatingPoint } from "../../engine/tasks/classification/metrics.ts";
import { ACCENT, againstDiagonal, chart, MUTED, UP } from "../charts.ts";
import { type Child, card, element, note, table, wide } from "../dom.ts";
import { counted, digits, percent, shortened, whole } from "../format.ts";

const MOST_CLASSES = 30;

export function classificationCards(
  { points, calibration }: ClassDiagnostics,
  { confusionMatrix }: ClassMetrics,
  labels: readonly string[],
): Child[] {
  if (points) {
    return [
      ...thresholdCards(points, confusionMatrix, labels),
      calibration && calibrationCard(calibration),
      liftCard(points, labels[1]),
    ];
  }
  if (labels.length > MOST_CLASSES) {
    return [card("Confusion matrix", "It is too large to show here. metrics.json has it.")];
  }
  const made = card("Confusion matrix", "", confusionTable(confusionMatrix, labels));
  return [labels.length > 3 ? wide(made) : made];
}

function confusionTable(matrix: readonly number[][], labels: readonly string[]): HTMLElement {
  const names = labels.map((label) => shortened(label, 24));
  const made = table(
    ["", ...names.map((name) => `predicted ${name}`)],
    matrix.map((row, k) => [`actual ${names[k]}`, ...row.map(whole)]),
  );
  for (const [k, row] of [...made.querySelectorAll("tbody tr")].entries()) {
    const sum = matrix[k].reduce((a, b) => a + b) || 1;
    for (const [at, cell] of [...row.querySelectorAll("td")].slice(1).entries()) {
      cell.style.background = `color-mix(in srgb, ${at === k ? ACCENT : UP} ${(35 * matrix[k][at]) / sum}%, transparent)`;
    }
  }
  made.id = "confusion";
  return made;
}

/** The slider stops at each point of the curves, and starts at the model's own. */
function thresholdCards(
  curve: readonly OperatingPoint[],
  own: readonly number[][],
  labels: readonly string[],
): Child[] {
  const [negatives, positives] = own.map(([left, right]) => left + right);
  const predicted = ([, hits, misses]: OperatingPoint): number => hits + misses;
  const start: OperatingPoint = [Number.NaN, own[1][1], own[0][1]];
  const stops = [...curve.filter((point) => Math.abs(predicted(point) - predicted(start)) > 1e-9), start].sort(
    (a, b) => predicted(b) - predicted(a),
  );
  const recall = ([, hits]: OperatingPoint): number => hits / positives || 0;
  const fallout = ([, , misses]: OperatingPoint): number => misses / negatives || 0;
  // As in pr.csv, where nothing is predicted the precision is that of the next point.
  const precision = (point: OperatingPoint): number =>
    predicted(point) > 0 ? point[1] / predicted(point) : curve[1][1] / predicted(curve[1]);

  const [roc, pr, shown] = [element("div", {}), element("div", {}), element("div", {})];
  const slider = element("input", {
    type: "range",
    min: "0",
    max: String(stops.length - 1),
    "aria-label": "Threshold",
  });
  slider.value = String(stops.indexOf(start));
  const draw = (): void => {
    const point = stops[Number(slider.value)];
    const [threshold, hits, misses] = point;
    const plot = (
      name: string,
      x: string,
      y: string,
      axes: { x: typeof recall; y: typeof recall },
      chance: number[][],
    ): Node =>
      chart(name, {
        x: { domain: [0, 1], label: x, ticks: 5 },
        y: { domain: [0, 1], label: y, ticks: 5, grid: true },
        marks: [
          Plot.line(chance, { stroke: MUTED, strokeDasharray: "3 3", strokeWidth: 1 }),
          Plot.line(curve, { ...axes, stroke: ACCENT, strokeWidth: 2 }),
          Plot.dot([point], { ...axes, fill: UP, r: 5 }),
        ],
      });
    const base = positives / (positives + negatives);
    roc.replaceChildren(
      plot("ROC curve", "false positive rate", "true positive rate", { x: fallout, y: recall }, [
        [0, 0],
        [1, 1],
      ]),
    );
    pr.replaceChildren(
      plot("Precision and recall", "recall", "precision", { x: recall, y: precision }, [
        [0, base],
        [1, base],
      ]),
    );
    const rule =
      point === start
        ? "At the model's own threshold"
        : predicted(point) === 0
          ? "Above every probability"
          : `At a probability of ${digits(threshold, 4)} or more`;
    const accuracy = (hits + negatives - misses) / (positives + negatives);
    shown.replaceChildren(
      element("output", {}, `${rule}:`),
      confusionTable(
        [
          [negatives - misses, misses],
          [positives - hits, hits],
        ],
        labels,
      ),
      note(
        `Precision ${predicted(point) > 0 ? percent(precision(point)) : "none"}, recall ${percent(recall(point))}, accuracy ${percent(accuracy)}.`,
      ),
    );
  };
  slider.addEventListener("input", draw);
  draw();
  return [
    card("ROC curve", "The dashes are chance, and the dot is the threshold.", roc),
    card("Precision and recall", "The dashes are chance, and the dot is the threshold.", pr),
    card("Threshold", `Slide right to predict ${shortened(labels[1], 24)} less often.`, slider, shown),
  ];
}

function liftCard(curve: readonly OperatingPoint[], label: string): Child {
  const [, positives, negatives] = curve[curve.length - 1];
  if (positives === 0) return false;
  const all = curve.map(([, hits, misses]) => {
    const share = (hits + misses) / (positives + negatives);
    return { share, lift: hits / positives / share };
  });
  // Among the very first rows it is mostly chance.
  const points = all.filter(({ share }) => share >= 0.02);
  const tenth = points.find(({ share }) => share >= 0.1) ?? points[0];
  const plot = chart("Lift", {
    x: { domain: [0, 1], label: "share of rows, from the likeliest", ticks: 5 },
    y: { label: "lift", grid: true, nice: true, zero: true, ticks: 5 },
    marks: [
      Plot.ruleY([1], { stroke: MUTED, strokeDasharray: "3 3" }),
      Plot.line(points, { x: "share", y: "lift", stroke: ACCENT, strokeWidth: 2 }),
      Plot.dot([tenth], { x: "share", y: "lift", fill: UP, r: 5 }),
    ],
  });
  const remark = `The likeliest ${percent(tenth.share)} of the rows are ${shortened(label, 24)} ${digits(tenth.lift)} times as often as all are.`;
  return card("Lift", remark, plot);
}

function calibrationCard(points: readonly CalibrationPoint[]): HTMLElement {
  const values = points.flatMap(({ predicted, observed }) => [predicted, observed]);
  const title = ({ predicted, observed, weight }: CalibrationPoint): string =>
    `${counted(weight, "row")}: predicted ${percent(predicted)}, observed ${percent(observed)}`;
  const dots = Plot.dot(points, { x: "predicted", y: "observed", fill: ACCENT, r: 3.5, title });
  const plot = againstDiagonal(
    "Calibration",
    "mean probability",
    "share that is positive",
    [Math.min(...values), Math.max(...values)],
    dots,
  );
  return card("Calibration", "Groups of rows. On the dashes, a probability means what it says.", plot);
}
