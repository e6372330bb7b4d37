/** write-cases.ts SUITE FOLDER: writes each case's data, and cases.json to describe them. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { PERCEPTRONS, REGRESSIONS, SVMS } from "./catalogue-cases.ts";
import { GENERALIZED } from "./generalized-cases.ts";
import { CASES, csvOf, featuresOf } from "./logistic-cases.ts";
import { FORESTS, SINGLE_TREES } from "./tree-cases.ts";

const [suite, folder] = process.argv.slice(2);
const logistic = CASES.map((problem) => ({ ...problem, ...featuresOf(problem), csv: () => csvOf(problem) }));
const cases = {
  logistic,
  trees: [...SINGLE_TREES, ...FORESTS],
  generalized: GENERALIZED,
  catalogue: [...REGRESSIONS, ...SVMS, ...PERCEPTRONS],
}[suite];
for (const { name, csv } of cases) writeFileSync(join(folder, `${name}.csv`), csv());
writeFileSync(join(folder, "cases.json"), JSON.stringify(cases));
