/** Holds tuning to what separate jobs give, one for each trial and fold. */
import { expect } from "vitest";
import { bitsFor, toFraction } from "../../engine/random.ts";
import { train } from "./jobs.ts";
import { expectClose, sum } from "./naive.ts";
import { bell, seeded } from "./random.ts";
import { people, toCsv } from "./tables.ts";

/** With so much noise that some penalty helps. */
function noisy(count: number, width: number) {
  const random = seeded(8);
  const names = Array.from({ length: width }, (_, at) => `noise${at}`);
  const rows = people(count).map((row) => ({
    ...row,
    // The same level is the rarest in every fold, and so is the reference of separate runs too.
    city: row.id % 9 === 0 ? "rare" : row.city,
    ...Object.fromEntries(names.map((name) => [name, Number(bell(random).toFixed(2))])),
  }));
  return { rows, features: { categorical: ["city"], numeric: ["x", "n", ...names] } };
}

const foldOf = (place: number, folds: number) => Math.floor(toFraction(bitsFor(0, "folds")(place)) * folds);

export async function expectTrialsAsSeparateRuns(learner, given, grid, metric, count: number, tolerance: number) {
  const { rows, features } = noisy(count, count > 1000 ? 2 : 25);
  const specOf = (setting) => ({ features, model: { [learner]: { ...given, ...setting } } });
  const { report, files } = await train(
    toCsv(rows),
    { ...specOf({}), tuning: { grid, metric, folds: 3 } },
    { executors: 2 },
  );
  const halves = [0, 1, 2].map((fold) =>
    [false, true].map((isIn) => toCsv(rows.filter((_, at) => (foldOf(at, 3) === fold) === isIn))),
  );
  const separate = [];
  for (const { parameters, scores, score } of report.tuning.trials) {
    const own = [];
    for (const [data, held] of halves) {
      own.push(
        (
          await train(
            { "data.csv": data, "test.csv": held },
            { ...specOf(parameters), testData: { paths: ["test.csv"] } },
          )
        ).report.test[metric],
      );
    }
    expectClose([...scores, score], [...own, sum(own) / 3], tolerance);
    separate.push({ parameters, score: (/logLoss|rmse/.test(metric) ? -1 : 1) * sum(own) });
  }
  expect(separate).toHaveLength(Object.values(grid).reduce((size, { length }) => size * length, 1));
  expect(report.tuning.best).toEqual(separate.toSorted((a, b) => b.score - a.score)[0].parameters);
  expect(files["model.json"]).toBe((await train(toCsv(rows), specOf(report.tuning.best))).files["model.json"]);
}
