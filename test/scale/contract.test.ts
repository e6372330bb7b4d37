/** The learners' contract, with enough rows that the Hessian is taken from a sample. */
import { describe } from "vitest";
import { folderWith } from "../support/jobs.ts";
import { COMMON } from "../support/learner-cases.ts";
import { testSameBytes } from "../support/same-bytes.ts";
import { people, toCsv } from "../support/tables.ts";

const folder = folderWith({ "data.csv": toCsv(people(190_000)) });
const sampled = { ...COMMON, model: { logisticRegression: { regParam: 0.001 } } };

describe("a sampled Hessian", () => testSameBytes(folder, { ...sampled, data: { partitionSize: "400k" } }));

describe("tuning with sampled Hessians", () => {
  const tuning = { grid: { regParam: [0.01, 0.001] }, folds: 4 };
  testSameBytes(folder, { ...sampled, split: null, tuning, data: { partitionSize: "800k" } });
});
