import { KeelfitError, quote } from "../../errors.ts";
import type { Task } from "../task.ts";
import { measureClasses } from "./evaluate.ts";
import { CLASS_METRICS } from "./metrics.ts";
import { refinePass, tabulatePass } from "./passes.ts";
import { predictions } from "./predictions.ts";

export const classification: Task = {
  metrics: CLASS_METRICS,
  refusal: "does not score a classifier. Use one such as areaUnderROC, accuracy or logLoss.",
  statusMetrics: ["areaUnderROC", "accuracy"],
  tuningMetric({ column, classes }, given) {
    if (classes.length === 2) return given ?? "areaUnderROC";
    if (!given?.startsWith("area")) return given ?? "f1";
    const problem = `spec.tuning.metric ${given} needs a label with two values, but ${quote(column)} has ${classes.length}`;
    throw new KeelfitError("data", `${problem}. Use f1, accuracy or logLoss.`);
  },
  passes: [tabulatePass, refinePass],
  evaluate: measureClasses,
  predictions,
};
