import { CASES, isLarge } from "./logistic-cases.ts";
import { holdLogisticToSpark } from "./logistic-checks.ts";

holdLogisticToSpark(CASES.filter((problem) => !isLarge(problem)));
