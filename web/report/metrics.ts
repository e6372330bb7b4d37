/** Each metric, beside its interval and what a constant guess scores. */
import type { ReportContent } from "../../engine/report/content.ts";
import type { MetricName } from "../../engine/tasks/metrics.ts";
import { card, element, figures, table, wide } from "../dom.ts";
import { digits, inWords, whole } from "../format.ts";

const SPLITS = ["train", "validation", "test"] as const;

function textOf(value: number | null | undefined, key: string): string {
  if (value === null || value === undefined) return "none";
  return Math.abs(value) <= 1 && (Math.abs(value) >= 0.01 || key === "r2")
    ? value.toFixed(4).replace("-", "−")
    : digits(value, 4);
}

/** Each of the metrics that is one number, as text. */
function measuresOf(metrics: object | null | undefined): Map<string, string> {
  const measures = Object.entries(metrics ?? {}).filter(([, value]) => !Array.isArray(value));
  return new Map(measures.map(([key, value]) => [key, textOf(value, key)]));
}

function intervalOf({ metrics }: ReportContent, key: string): string {
  return metrics.judged?.intervals[key as MetricName]?.map((end) => textOf(end, key)).join(" to ") ?? "";
}

export function headlines(content: ReportContent): HTMLElement {
  const { metrics, split } = content;
  const [measures, guessed] = [measuresOf(metrics[split]), measuresOf(metrics.judged?.baseline)];
  const shown = content.headlines.filter((key) => measures.has(key));
  return figures(
    shown.map((key) => [
      `${split} ${inWords(key)}${metrics.judged?.weighted ? ", weighted" : ""}`,
      element("span", {}, measures.get(key), element("small", {}, `a constant guess: ${guessed.get(key)}`)),
    ]),
  );
}

export function metricsCard(content: ReportContent): HTMLElement {
  const { metrics, split } = content;
  // The split that is judged comes first, so that it shows on a narrow screen.
  const others = SPLITS.filter((name) => metrics[name] && name !== split).reverse();
  const guessed = measuresOf(metrics.judged?.baseline);
  const rows = [...measuresOf(metrics[split])].map(([key, value]) => [
    inWords(key),
    element("strong", {}, value),
    intervalOf(content, key),
    guessed.get(key),
    ...others.map((name) => measuresOf(metrics[name]).get(key)),
  ]);
  const sizes = ["rows", whole(metrics.rows[split]), "", "", ...others.map((name) => whole(metrics.rows[name]))];
  const remarks = [
    split === "train" && "No rows were held out, so these flatter the model.",
    metrics.judged?.weighted && "All are weighted.",
    `The guess is the training rows' ${metrics.labels.length > 0 ? "share of each class" : "mean"}, for every row.`,
    "An interval takes the rows as independent, and so is too narrow where they come in groups or runs.",
  ];
  const made = table(["", split, "95% interval", "constant guess", ...others], [sizes, ...rows]);
  return wide(card("Metrics by split", remarks.filter(Boolean).join(" "), made));
}
