import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { drawsFor } from "../../../engine/sources/split.ts";
import { predict, train } from "../../support/jobs.ts";
import { expectClose, sum } from "../../support/naive.ts";
import { people, toCsv } from "../../support/tables.ts";

const rows = people(600).map((row) => ({ ...row, gap: row.id % 7 === 0 ? null : row.x * 3 + 1 }));
const csv = toCsv(rows);
const data = { partitionSize: "4k" };

/** Steps are right if they give the coefficients of a file in which their work is already done. */
async function expectSameFit(steps, features, prepared) {
  const [stepped, plain] = [await train(csv, { steps, features, data }), await train(toCsv(prepared), { features })];
  expect(Object.keys(stepped.coefficients)).toEqual(Object.keys(plain.coefficients));
  expectClose(Object.values(stepped.coefficients), Object.values(plain.coefficients), 1e-9);
}

describe("each step matches plain arithmetic", () => {
  test.each([
    ["one coded column", "n * n", ({ n }) => n * n],
    ["several coded columns", "n // GRADE + length(city)", ({ n, grade, city }) => Math.floor(n / grade) + city.length],
    ["a continuous column", "greatest(x, 0) * n -- hinge", ({ x, n }) => Math.max(x, 0) * n],
    ["nulls", "coalesce(gap, -2)", ({ gap }) => gap ?? -2],
    ["a boolean", "city LIKE '%o%'", ({ city }) => city.includes("o")],
    ["a lambda", "list_sum(list_transform([n, grade], v -> v * v))", ({ n, grade }) => n * n + grade * grade],
  ])("derive from %s", (_, sql, compute) =>
    expectSameFit(
      [{ derive: { column: "d", sql } }],
      { numeric: ["d"] },
      rows.map((row) => ({ ...row, d: compute(row) })),
    ),
  );

  test("derive replaces a column, and may read no column", () =>
    expectSameFit(
      [{ derive: { column: "k", sql: "2" } }, { derive: { column: "City", sql: "city[1:k] || (x > 0)" } }],
      { categorical: ["city"] },
      rows.map((row) => ({ ...row, city: row.city.slice(0, 2) + (row.x > 0) })),
    ));

  test("filter keeps only rows where it is true, and guards later steps", () =>
    expectSameFit(
      [{ filter: { sql: "gap > 0 AND n > 0" } }, { derive: { column: "d", sql: "ln(n)" } }],
      { numeric: ["d"] },
      rows.filter(({ gap, n }) => gap > 0 && n > 0).map((row) => ({ ...row, d: Math.log(row.n) })),
    ));

  test("dropNulls", () =>
    expectSameFit(
      [{ dropNulls: { columns: ["gap"] } }],
      { numeric: ["n"] },
      rows.filter(({ gap }) => gap !== null),
    ));

  test("standardize, polynomial and cyclic", () => {
    const mean = sum(rows.map(({ x }) => x)) / rows.length;
    const deviation = Math.sqrt(sum(rows.map(({ x }) => (x - mean) ** 2)) / (rows.length - 1));
    return expectSameFit(
      [
        { standardize: { column: "x", as: "z" } },
        { polynomial: { column: "z", degree: 3 } },
        { cyclic: { column: "n", period: 5 } },
      ],
      { numeric: ["z", "z2", "z3", "nSine", "nCosine"] },
      rows.map(({ x, n, y }) => {
        const z = (x - mean) / deviation;
        return {
          y,
          z,
          z2: z ** 2,
          z3: z ** 3,
          nSine: Math.sin(0.4 * Math.PI * n),
          nCosine: Math.cos(0.4 * Math.PI * n),
        };
      }),
    );
  });

  test("fillNulls with a word makes a numeric column's nulls a level", () =>
    expectSameFit(
      [{ derive: { column: "g", sql: "nullif(grade, 2)" } }, { fillNulls: { columns: ["g"], value: "unknown" } }],
      { categorical: ["g"] },
      rows.map((row) => ({ ...row, g: row.grade === 2 ? "unknown" : row.grade })),
    ));
});

test("mean, median and mode are exact over any partitions, and a tied mode is the smallest", async () => {
  const values = fc.array(
    fc.oneof(fc.integer({ min: -12, max: 12 }), fc.double({ min: -1e9, max: 1e9, noNaN: true })),
    { minLength: 1, maxLength: 60 },
  );
  await fc.assert(
    fc.asyncProperty(values, async (column) => {
      const table = [null, null, ...column].map((value, i) => ({ mean: value, median: value, mode: value, y: i % 2 }));
      const steps = ["mean", "median", "mode"].map((strategy) => ({ fillNulls: { columns: [strategy], strategy } }));
      const { model } = await train(toCsv(table), {
        steps,
        features: { numeric: ["mode"] },
        data: { partitionSize: "0.2k" },
      });
      const sorted = column.map((value) => value + 0).sort((a, b) => a - b);
      const countOf = (value) => sorted.filter((other) => other === value).length;
      expectClose([model.steps[0].value], [sum(column) / column.length], 1e-6);
      expectClose(
        [model.steps[1].value],
        [sorted[(sorted.length - 1) >> 1] / 2 + sorted[sorted.length >> 1] / 2],
        1e-320,
      );
      expect(model.steps[2].value).toBe(sorted.toSorted((a, b) => countOf(b) - countOf(a))[0]);
    }),
    { numRuns: 25 },
  );
});

test("statistics come from the training rows that reach the step", async () => {
  const steps = [
    { filter: { sql: "n > 0" } },
    { fillNulls: { columns: ["gap"], strategy: "mean" } },
    { filter: { sql: "n > 1" } },
  ];
  const { model } = await train(csv, { steps, features: { numeric: ["gap"] }, split: { train: 1, test: 1, seed: 3 } });
  const reaching = rows.filter(({ id, n, gap }) => drawsFor(3)(id) < 0.5 && n > 0 && gap !== null);
  expectClose([model.steps[1].value], [sum(reaching.map(({ gap }) => gap)) / reaching.length], 1e-12);
});

test("prediction runs only the steps that features need, and cannot score a row on which SQL fails", async () => {
  const steps = [
    { derive: { column: "late", sql: "y = 1" } },
    { filter: { sql: "n > 0 AND grade > 0" } },
    { derive: { column: "d", sql: "ln(n)" } },
  ];
  const { model } = await train(csv, { steps, label: "late", features: { numeric: ["d"] } });
  const { rows: predicted, report } = await predict(model, "id,n\n1,3\n2,0\n3,2.5\n");
  const [{ intercept, coefficients }] = model.fitted.margins;
  const expected = [3, 2.5].map((n) => 1 / (1 + Math.exp(-intercept - coefficients[0] * Math.log(n))));
  expectClose(
    [0, 2].map((row) => Number(predicted[row].probability)),
    expected,
    1e-14,
  );
  expect(predicted[1]).toEqual({ prediction: "", probability: "" });
  expect(report.warnings).toEqual(["Could not score 1 row with a null feature (d: 1)."]);
});

test.each([
  ["x +", "syntax error"],
  ["x, n", "more than one expression"],
  ["x AS z", "more than one expression"],
  ["1) + (2", "syntax error"],
  ["1; DROP TABLE staged", "Bad SQL"],
  ["x FROM read_csv('data.csv')", "Bad SQL"],
  ["(SELECT count(*) FROM read_text('data.csv'))", "a subquery"],
  ["random()", "uses random()"],
  ["epoch(now())", "uses now()"],
  ["year(current_date)", "uses current_date"],
  ["x - avg(x)", "uses avg()"],
  ["geomean(x)", "uses geomean()"],
  ["row_number() OVER ()", "a window function"],
  ["unnest([1, 2])", "uses unnest()"],
  ["COLUMNS(*)", "* or COLUMNS"],
  ["lenght(city)", "lenght does not exist"],
  ["city + 1", "Here city is string"],
  ["CAST(city AS INTEGER)", "Could not convert"],
  ["hash(city)", "beyond 2^53"],
  ["citty", 'Unknown column "citty" in spec.steps[0] (derive). Did you mean "city"?'],
  ["1 / (n - n)", 'column "d" is infinite'],
])("derive refuses %s", async (sql, message) => {
  const refusal = await train(csv, { steps: [{ derive: { column: "d", sql } }], features: { numeric: ["d"] } }).catch(
    (error) => error,
  );
  expect(refusal).toMatchObject({
    code: expect.stringMatching(/manifest|data/),
    message: expect.stringContaining(message),
  });
});

test.each([
  [{ filter: { sql: "n" } }, "a filter must be true or false"],
  [{ standardize: { column: "city" } }, 'column "city": "Oslo" is not a finite number'],
  [
    { fillNulls: { columns: ["blank"], strategy: "mean" } },
    'No training row that reaches spec.steps[0] (fillNulls) has a value in column "blank"',
  ],
  [{ filter: { sql: "mostly > 1" } }, 'mostly is string because data.csv holds "two" in it'],
])("%j is refused", (step, message) =>
  expect(
    train("x,n,city,blank,mostly,y\n1,1,Oslo,,1,0\n2,2,Lima,,two,1\n", { steps: [step], features: { numeric: ["x"] } }),
  ).rejects.toThrow(message),
);
