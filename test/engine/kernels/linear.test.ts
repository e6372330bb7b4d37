import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { narrowCodes } from "../../../engine/columns/column.ts";
import { BLOCK_ROWS, Workspace } from "../../../engine/kernels/workspace.ts";
import { EVERY_ROW } from "../../../engine/learners/linear/hessian.ts";
import { lossPass } from "../../../engine/learners/linear/loss-pass.ts";
import { termsOf } from "../../../engine/learners/linear/terms.ts";
import { logisticRegression } from "../../../engine/learners/logistic-regression/learner.ts";
import { gridShift } from "../../../engine/passes/sums.ts";
import { expectClose, probabilitiesOf, sum } from "../../support/naive.ts";
import { bell, below, seeded } from "../../support/random.ts";

const shapes = fc.record({
  seed: fc.nat(),
  rows: fc.oneof(fc.integer({ min: 1, max: 9 }), fc.integer({ min: BLOCK_ROWS - 2, max: BLOCK_ROWS + 70 })),
  numeric: fc.array(fc.constantFrom("dense", "shared", 3, 300, 70_000), { maxLength: 7 }),
  levels: fc.array(fc.integer({ min: 1, max: 5 }), { maxLength: 5 }),
  margins: fc.constantFrom(1, 1, 2, 3),
  weighted: fc.boolean(),
});

/** Random examples in every storage form, and the same rows as a plain matrix with a first column of ones. */
function problemOf({ seed, rows, numeric, levels, margins, weighted }) {
  const random = seeded(seed);
  const draws = (count) => Float64Array.from({ length: count }, () => bell(random));
  const codesBelow = (size) =>
    narrowCodes(
      Uint32Array.from({ length: rows }, () => below(random, size)),
      size,
    );
  const shared = codesBelow(4);
  const examples = {
    rows,
    numeric: numeric.map((form) => {
      if (form === "dense") return { codes: null, values: draws(rows) };
      return form === "shared" ? { codes: shared, values: draws(4) } : { codes: codesBelow(form), values: draws(form) };
    }),
    categorical: levels.map((count, column) => ({
      codes: column === 0 ? shared : codesBelow(7),
      levels: Int32Array.from({ length: column === 0 ? 4 : 7 }, () => below(random, count)),
    })),
    classes: Uint8Array.from({ length: rows }, () => below(random, Math.max(2, margins))),
    weights: weighted ? Float64Array.from({ length: rows }, () => below(random, 4) * random()) : null,
  };
  const matrix = Array.from({ length: rows }, (_, row) => [
    1,
    ...examples.numeric.map(({ codes, values }) => values[codes ? codes[row] : row]),
    ...examples.categorical.flatMap(({ codes, levels: of }, column) =>
      Array.from({ length: levels[column] - 1 }, (_, level) => Number(of[codes[row]] === level)),
    ),
  ]);
  const features = { numeric, categorical: levels.map((count) => ({ levels: Array(count).fill("") })) };
  const coefficients = Array.from({ length: margins }, () => [...draws(matrix[0].length)]);
  return { examples, matrix, features, coefficients, draws };
}

const dot = (a, b) => sum(a.map((value, i) => value * b[i]));

test("the loss, gradient and Hessian are those of naive arithmetic", async () => {
  await fc.assert(
    fc.asyncProperty(shapes, async (shape) => {
      const { examples, matrix, features, coefficients, draws } = problemOf(shape);
      const terms = termsOf(features);
      const centres = draws(terms.count).map((centre, term) =>
        term >= 1 && term <= shape.numeric.length ? centre : 0,
      );
      const factors = draws(terms.count).map((factor, term) => (term === 0 ? 1 : 1 + factor / 4));
      const coordinates = {
        terms,
        centres,
        factors,
        referenceFactors: new Float64Array(shape.levels.length),
        blends: [],
      };
      const request = {
        loss: { kind: "logistic" },
        coordinates,
        coefficients: Float64Array.from(coefficients.flat()),
        sampling: EVERY_ROW,
        shift: gridShift(100 * shape.rows),
      };
      const result = await lossPass.run(Readable.from([{ index: 0, data: { splits: [examples] } }]), request);

      let loss = 0;
      const gradient = new Float64Array(result.gradient.length);
      const hessian = new Float64Array(result.hessian.length);
      for (const [row, raw] of matrix.entries()) {
        const centred = raw.map((value, term) => value - centres[term]);
        const x = centred.map((value, term) => value * factors[term]);
        const weight = examples.weights?.[row] ?? 1;
        const all = probabilitiesOf(coefficients.map((margin) => dot(margin, centred)));
        const p = all.slice(-shape.margins);
        loss -= weight * Math.log(all[examples.classes[row]]);
        for (let k = 0, at = 0; k < p.length; k++) {
          const isClass = Number(examples.classes[row] === k + all.length - p.length);
          for (const i of x.keys()) gradient[k * x.length + i] += weight * (p[k] - isClass) * x[i];
          for (let l = 0; l <= k; l++) {
            for (const i of x.keys()) {
              for (let j = 0; j <= i; j++) hessian[at++] += weight * p[k] * (Number(k === l) - p[l]) * x[i] * x[j];
            }
          }
        }
      }
      expectClose(
        [result.partitions[0].result.loss, ...result.gradient, ...result.hessian],
        [loss, ...gradient, ...hessian],
        1e-11 * shape.rows,
      );
    }),
    { numRuns: 150 },
  );
});

test("scores are those of naive arithmetic, and margins match it to the last bit whatever the storage", () => {
  fc.assert(
    fc.property(shapes, (shape) => {
      const { examples, matrix, features, coefficients } = problemOf(shape);
      const margins = coefficients.map(([intercept, ...rest]) => ({ intercept, coefficients: rest }));
      const label = { classes: Array(Math.max(2, shape.margins)).fill({}) };
      const { scorer, tasks } = logisticRegression;
      const compiled = scorer.compile({ margins, threshold: 0.5 }, { features, label });
      const raw = scorer.raw(compiled, { features, label }, examples);
      const { probabilities, predictions, ranks } = tasks.classification.classify(raw, compiled);
      const expected = matrix.map((x) => probabilitiesOf(coefficients.map((margin) => dot(margin, x))));
      for (const [k, column] of probabilities.entries()) {
        expectClose(
          column,
          expected.map((row) => row[k]),
          1e-14,
        );
      }
      expect([...predictions]).toEqual(expected.map((row) => row.indexOf(Math.max(...row))));
      if (shape.margins === 1) expect([...ranks]).toEqual(matrix.map((x) => dot(coefficients[0], x)));
    }),
  );
});

test("the loss keeps its precision at any margin, and never overflows", () => {
  const workspace = new Workspace();
  const [margins, weights, residuals, curvatures, classes] = Array.from({ length: 5 }, () => workspace.allocate(16));
  fc.assert(
    fc.property(
      fc.oneof(fc.double({ min: -690, max: 690, noNaN: true }), fc.constantFrom(0, 1e300, -1e300)),
      (margin) => {
        workspace.doubles(margins, 1)[0] = margin;
        workspace.doubles(weights, 1)[0] = 1;
        const loss = workspace.kernels.binomialLoss(margins, classes, weights, residuals, curvatures, 1);
        const expectedLoss = Math.max(margin, 0) + Math.log1p(Math.exp(-Math.abs(margin)));
        expectClose([loss], [expectedLoss], 5e-16 * Math.max(1, expectedLoss));
        const probability = 1 / (1 + Math.exp(-margin));
        expectClose(workspace.doubles(residuals, 1), [probability], 1e-15 * probability + 1e-300);
      },
    ),
    { numRuns: 2000 },
  );
});
