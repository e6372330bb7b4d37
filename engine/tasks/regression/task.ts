import type { Task } from "../task.ts";
import { errorsPass, measureErrors } from "./evaluate.ts";
import { REGRESSION_METRICS } from "./metrics.ts";
import { predictions } from "./predictions.ts";

export const regression: Task = {
  metrics: REGRESSION_METRICS,
  refusal: "does not score a regression. Use rmse, mae, r2 or deviance.",
  statusMetrics: ["rmse"],
  tuningMetric: (_, given) => given ?? "rmse",
  passes: [errorsPass],
  evaluate: measureErrors,
  predictions,
};
