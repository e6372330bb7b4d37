import { test } from "vitest";
import { expectTrialsAsSeparateRuns } from "../support/trials.ts";

test("over 200,000 rows, each trial of a lasso scores as separate runs on its folds do", () =>
  expectTrialsAsSeparateRuns(
    "logisticRegression",
    { elasticNetParam: 1 },
    { regParam: [0.02, 0.002, 0.0001] },
    "areaUnderROC",
    200_000,
    2e-5,
  ));
