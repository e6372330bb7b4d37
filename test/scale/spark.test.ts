/** The large ones of the problems in test/spark. */
import { test } from "vitest";
import { REGRESSIONS, SVMS } from "../spark/catalogue-cases.ts";
import { expectSparksObjective } from "../spark/catalogue-checks.ts";
import { CASES, isLarge } from "../spark/logistic-cases.ts";
import { holdLogisticToSpark } from "../spark/logistic-checks.ts";

holdLogisticToSpark(CASES.filter(isLarge));

test.each([...REGRESSIONS, ...SVMS].filter(isLarge))(
  "$name reaches Spark's objective, or a lower one",
  expectSparksObjective,
);
