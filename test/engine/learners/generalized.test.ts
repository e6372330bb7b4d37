/** What test/spark/generalized.test.ts leaves: the elastic net, large and wide data, offsets in boosting, and refusals. */
import { describe, expect, test } from "vitest";
import { evaluate, predict, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { bell, countAbout, seeded } from "../../support/random.ts";
import { toCsv } from "../../support/tables.ts";

function policies(count: number, seed = 3) {
  const random = seeded(seed);
  return Array.from({ length: count }, () => {
    const [x, noise, days] = [bell(random), bell(random), 1 + Math.floor(730 * random())];
    const y = countAbout(random, (days / 365) * Math.exp(0.5 * x));
    return { x, noise, days, o: Math.log(days), y };
  });
}

const rows = policies(2000);
const features = { numeric: ["x", "noise"] };
const glm = (parameters, more = {}) => ({
  features,
  offset: "o",
  model: { generalizedLinearRegression: parameters },
  ...more,
});
const boosted = (parameters, more = {}) => ({
  features,
  offset: "o",
  model: { gradientBoostedTrees: parameters },
  ...more,
});
const predictions = async (model, some) =>
  (await predict(model, toCsv(some))).rows.map(({ prediction }) => Number(prediction));

/** Of half the mean Poisson deviance, in the intercept, x and noise; and the mean of the means. */
function slopesAt(coefficients, some) {
  const means = some.map(({ x, noise, o }) =>
    Math.exp(o + coefficients["(intercept)"] + coefficients.x * x + coefficients.noise * noise),
  );
  const slopeOf = (name?: string) =>
    sum(some.map((row, at) => (means[at] - row.y) * (name ? row[name] : 1))) / some.length;
  return { slopes: [slopeOf(), slopeOf("x"), slopeOf("noise")], information: sum(means) / some.length };
}

describe("generalizedLinearRegression", () => {
  test.each(["auto", "l-bfgs"])(
    "an elastic net meets the conditions of its optimum, under the solver %s",
    async (solver) => {
      const { coefficients } = await train(
        toCsv(rows),
        glm({ family: "poisson", regParam: 0.2, elasticNetParam: 0.6, solver, tol: 1e-8 }),
      );
      const { slopes, information } = slopesAt(coefficients, rows);
      expectClose([slopes[0], slopes[1] + 0.2 * information * (0.6 + 0.4 * coefficients.x)], [0, 0], 2e-5);
      expect(coefficients.noise).toBe(0);
      expect(Math.abs(slopes[2])).toBeLessThan(0.2 * 0.6 * information);
    },
  );

  test("with no family it is linearRegression, penalty and all", async () => {
    const penalty = { regParam: 0.05, elasticNetParam: 0.3 };
    const { coefficients } = await train(toCsv(rows), glm(penalty, { offset: null }));
    const plain = await train(toCsv(rows), { features, model: { linearRegression: penalty } });
    expectClose(Object.values(coefficients), Object.values(plain.coefficients), 1e-8);
  });

  test("reaches the optimum from a sampled Hessian, with the same bytes in any grouping, despite a huge count", async () => {
    const many = policies(140_000).with(5, { x: 6, noise: 0, days: 700, o: 6.5, y: 3e4 });
    const [csv, spec] = [toCsv(many), glm({ family: "poisson" }, { data: { partitionSize: "1m" } })];
    const { coefficients, files, report } = await train(csv, spec);
    expect(report.fit.converged).toBe(true);
    expectClose(slopesAt(coefficients, many).slopes, [0, 0, 0], 1e-6);
    expect((await train(csv, spec, { executors: 3, threads: 2 })).files["model.json"]).toBe(files["model.json"]);
  });

  test("a level with no claims is named as one that has no finite optimum", async () => {
    const some = rows.map((row, at) => ({
      ...row,
      g: at < 30 ? "none" : at < 50 ? "few" : "most",
      y: at < 30 ? 0 : row.y,
    }));
    const { report } = await train(
      toCsv(some),
      glm({ family: "poisson" }, { features: { ...features, categorical: ["g"] } }),
    );
    expect(report.warnings).toEqual([expect.stringMatching(/separable.*g=none/)]);
  });

  test("it is tuned by deviance", async () => {
    const tuning = { grid: { regParam: [10, 0.001] }, metric: "deviance" };
    expect((await train(toCsv(rows), glm({ family: "poisson" }, { tuning }))).report.tuning.best).toEqual({
      regParam: 0.001,
    });
  });

  test.each([
    [glm({ family: "poisson", link: "logit" }), "link must be one of log, identity, sqrt for the family poisson"],
    [glm({ family: "gamma", variancePower: 2 }), "variancePower needs family: tweedie"],
    [glm({ family: "tweedie", variancePower: 0.5 }), "must be 0, or 1 or more"],
    [glm({ family: "gamma" }), 'This family needs labels above 0, and "y" is 0 in a training row'],
    [glm({ family: "binomial" }), "needs labels from 0 to 1"],
    [glm({ family: "poisson" }, { offset: "days" }), "For an exposure, derive its logarithm"],
    [glm({ family: "poisson" }, { offset: "dys" }), 'Unknown column "dys" in spec.offset'],
    [glm({}, { steps: [{ derive: { column: "o", sql: "'-inf'::DOUBLE" } }] }), "holds an infinite offset"],
    [glm({}, { model: { randomForest: {} } }), "Use generalizedLinearRegression or gradientBoostedTrees"],
    [glm({}, { tuning: { grid: { family: ["poisson"] }, metric: "deviance" } }), "a deviance of its own"],
    [boosted({}), "spec.offset is added to one margin"],
  ])("refuses %j", (spec, message) => expect(train(toCsv(rows), spec)).rejects.toThrow(message));
});

describe("an offset", () => {
  const fresh = policies(2000, 4);

  test.each([
    ["a linear model", glm({ family: "poisson" })],
    ["boosting", boosted({ task: "regression", lossType: "poisson", maxIter: 40, maxDepth: 2 })],
  ])("of the logarithm of an exposure scales the predictions of %s, which are near the truth", async (_, spec) => {
    const { model } = await train(toCsv(rows), spec);
    const [once, twice] = [
      await predictions(model, fresh),
      await predictions(
        model,
        fresh.map((row) => ({ ...row, o: row.o + Math.LN2 })),
      ),
    ];
    expectClose(
      twice,
      once.map((value) => 2 * value),
      1e-12,
    );
    expect(
      sum(fresh.map(({ x, days }, at) => Math.abs(Math.log((once[at] * 365) / days) - 0.5 * x))) / fresh.length,
    ).toBeLessThan(0.1);
    const terms = fresh.map(({ y }, at) => 2 * ((y && y * Math.log(y / once[at])) - y + once[at]));
    expectClose([(await evaluate(model, toCsv(fresh))).report.test.deviance], [sum(terms) / fresh.length], 1e-12);
    const { rows: gappy, report } = await predict(model, toCsv([{ ...fresh[0], o: null }, fresh[1], fresh[2]]));
    expect([gappy[0].prediction, report.rows.scored, model.formatVersion]).toEqual(["", 2, model.fitted.trees ? 6 : 7]);
  });

  test.each(["squared", "absolute"])("under %s loss is as good as taken off the label", async (lossType) => {
    const parameters = { task: "regression", lossType, maxIter: 4 };
    const { model } = await train(toCsv(rows), boosted(parameters));
    const less = await train(
      toCsv(rows.map((row) => ({ ...row, y: row.y - row.o }))),
      boosted(parameters, { offset: null }),
    );
    expect(model.fitted).toEqual(less.model.fitted);
  });

  test("gives a boosted classifier the intercept of a logistic regression with none but that offset", async () => {
    const some = rows.map((row) => ({ ...row, y: Number(row.y > 0), one: 1 }));
    const { model } = await train(toCsv(some), boosted({ maxIter: 2 }));
    const plain = await train(toCsv(some), glm({ family: "binomial" }, { features: { numeric: ["one"] } }));
    expectClose(model.fitted.intercepts, [plain.coefficients["(intercept)"]], 1e-6);
  });
});
