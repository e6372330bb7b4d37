/** A feature with a few enormous values. The optimum is at most that of the other rows, if these agree with their trend. */
import { expect, test } from "vitest";
import { train } from "../../support/jobs.ts";
import { people, toCsv } from "../../support/tables.ts";

const rows = people(1500);
const features = { numeric: ["x", "n"] };
const LEARNERS = [{ logisticRegression: {} }, { logisticRegression: { solver: "l-bfgs" } }, { linearSvc: {} }];
const OUTLIERS = [[1e5], [999999999], [-1e12], [1e9, 3e9], [1e10, -1e10], Array(100).fill(-999999999)];

test.each(LEARNERS)("%j reaches the optimum, or names the feature", async (model) => {
  const ordinary = (await train(toCsv(rows), { features, model })).report.fit.objective;
  for (const values of OUTLIERS) {
    const table = [...rows, ...values.map((x) => ({ ...rows[0], x, y: Number(x > 0) }))];
    const { fit, warnings } = (await train(toCsv(table), { features, model })).report;
    if (fit.converged)
      expect(fit.objective * table.length, `${values[0]}`).toBeLessThan(1.0001 * ordinary * rows.length);
    else expect(warnings.join(), `${values[0]}`).toMatch(/stopped short of the optimum: x\.|without converging/);
  }
});

test("an outlier against the trend is part of the optimum, which is reached", async () => {
  const { fit, warnings } = (await train(toCsv([...rows, { ...rows[0], x: 1e5, y: 0 }]), { features })).report;
  expect([fit.converged, warnings]).toEqual([true, []]);
});
