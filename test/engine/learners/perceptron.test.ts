import fc from "fast-check";
import { expect, test } from "vitest";
import { loadTraining } from "../../../engine/jobs/load-training.ts";
import { measureScaling } from "../../../engine/learners/linear/scaling.ts";
import { NetworkObjective } from "../../../engine/learners/perceptron/objective.ts";
import { withCheckpoint } from "../../../engine/passes/checkpoints.ts";
import { openInput } from "../../../engine/sources/input.ts";
import { parseManifest } from "../../../engine/spec/manifest.ts";
import { withCluster } from "../../support/in-process.ts";
import { folderWith, manifestOf, train } from "../../support/jobs.ts";
import { expectClose, probabilitiesOf, sum } from "../../support/naive.ts";
import { bell, seeded } from "../../support/random.ts";
import { PEOPLE, people, toCsv } from "../../support/tables.ts";

test("the loss is that of naive arithmetic, and the gradient that of finite differences", async () => {
  const shapes = fc.record({
    seed: fc.nat(),
    hidden: fc.array(fc.integer({ min: 1, max: 4 }), { maxLength: 3 }),
    classes: fc.constantFrom(2, 3),
    weighted: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(shapes, ({ seed, hidden, classes, weighted }) =>
      withCluster({}, async (cluster) => {
        const rows = people(1101, seed, classes);
        const { spec } = parseManifest(manifestOf({ ...PEOPLE, weight: weighted ? "grade" : null }), "job.yaml");
        const context = { ...withCheckpoint(cluster, undefined), progress() {}, warn() {} };
        const input = await openInput(context, spec.data, folderWith({ "data.csv": toCsv(rows) }), "data");
        const { training } = await loadTraining(context, input, spec);
        const scaling = await measureScaling(cluster, training, true);
        const objectiveOf = (regParam) =>
          new NetworkObjective(cluster, training, scaling, [...hidden, classes], { seed, regParam });
        const [plain, ridged, random] = [objectiveOf(0), objectiveOf(0.1), seeded(seed)];
        const point = plain.start.map(() => bell(random));

        const layers = plain.marginsAt(point);
        const losses = rows.map((row) => {
          const levels = training.schema.features.categorical.flatMap(({ column, levels }) =>
            levels.slice(0, -1).map((level) => Number(level === String(row[column]))),
          );
          const margins = layers.reduce(
            (inputs, units, layer) => {
              const sums = units.map(
                ({ intercept, coefficients }) => intercept + sum(coefficients.map((weight, at) => weight * inputs[at])),
              );
              return layer === hidden.length ? sums : sums.map((value) => 1 / (1 + Math.exp(-value)));
            },
            [row.x, row.n, ...levels],
          );
          return -(weighted ? row.grade : 1) * Math.log(probabilitiesOf(margins)[row.y]);
        });
        expectClose([(await plain.evaluate(point)).value], [sum(losses) / scaling.weight], 1e-11);

        const slopes = [];
        for (const i of point.keys()) {
          const [above, below] = await Promise.all(
            [1e-5, -1e-5].map((step) => ridged.evaluate(point.with(i, point[i] + step))),
          );
          slopes.push((above.value - below.value) / 2e-5);
        }
        expectClose((await ridged.evaluate(point)).gradient, slopes, 1e-8);
      }),
    ),
    { numRuns: 10 },
  );
});

const withLayers = (multilayerPerceptron) => ({ features: { numeric: ["a", "b"] }, model: { multilayerPerceptron } });
const random = seeded(3);
const crossed = Array.from({ length: 600 }, () => ({ a: 5000 + 300 * bell(random), b: bell(random) / 1000 })).map(
  ({ a, b }) => ({ a, b, y: Number(a > 5000 !== b > 0) }),
);

test("it learns what no line can, whatever the features' scales, under either way to give its layers", async () => {
  const { report, files } = await train(toCsv(crossed), withLayers({ hiddenLayers: [6] }));
  expect(report.train.accuracy).toBeGreaterThan(0.95);
  expect((await train(toCsv(crossed), withLayers({ layers: [2, 6, 2] }))).files["model.json"]).toBe(
    files["model.json"],
  );
});

test("Spark's layers must match the data", () =>
  expect(train(toCsv(crossed), withLayers({ layers: [4, 6, 2] }))).rejects.toThrow(
    "the data has 2 features, once coded, and 2 classes. Give hiddenLayers: [6]",
  ));
