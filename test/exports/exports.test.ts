import { readFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { beforeAll, describe, expect, test } from "vitest";
import { nodesOf } from "../../engine/learners/trees/stored-tree.ts";
import { readModel } from "../../engine/model/read.ts";
import { originsAfter } from "../../engine/report/origins.ts";
import { FIXTURES, readTable, train } from "../support/jobs.ts";
import { CASES, COMMON } from "../support/learner-cases.ts";
import { bell, below, seeded } from "../support/random.ts";
import { people, toCsv } from "../support/tables.ts";
import {
  DIALECTS,
  expectSameInLightGbm,
  expectSameScores,
  keelfitsOf,
  parquetOf,
  RUNTIMES,
  scoreBy,
} from "./runtimes.ts";

const membersOf = ({ fitted }) => fitted.members?.map((member) => member.fitted) ?? [fitted];
const fitsLightGbm = (model) => membersOf(model).every(({ trees }) => trees) && !model.features.offset;

/** Some of the rows lose a cell, some get a new level, and some go on a threshold or a few bits from it. */
function troubled(rows, model, doubles: string[], levels: Record<string, unknown>) {
  const originOf = originsAfter(model.steps);
  const edges = membersOf(model)
    .flatMap(({ trees = [] }) => trees.slice(0, 3).flatMap((tree) => nodesOf(tree, model).slice(0, 7)))
    .flatMap((node) => {
      const origin =
        node.kind === "numeric" && Math.abs(node.threshold) < 1e9 && originOf(model.features.numeric[node.feature]);
      if (!origin?.toSource || !doubles.includes(origin.source.name)) return [];
      return [-2, -1, 0, 1, 2].map((bits) => ({
        [origin.source.name]: origin.toSource(node.threshold) * (1 + bits * 2 ** -52),
      }));
    });
  const changes = [
    ...Object.keys(rows[0]).flatMap((name) => Array(3).fill({ [name]: null })),
    ...Object.entries(levels).flatMap(([name, level]) => Array(3).fill({ [name]: level })),
    ...edges,
  ];
  return [...rows, ...changes.map((change, at) => ({ ...rows[at % rows.length], ...change }))];
}

function testEveryRuntime(prepare, runtimes = RUNTIMES) {
  let [model, rows, expected] = [];
  beforeAll(async () => {
    ({ model, rows } = await prepare());
    expected = await keelfitsOf(model, rows);
  });
  test.each(runtimes)("scores alike in %s", (runtime) => expectSameScores(runtime, model, rows, expected));
  test("scores and explains alike in LightGBM, or is refused", () =>
    fitsLightGbm(model)
      ? expectSameInLightGbm(model, rows)
      : expect(scoreBy("lightgbm", model, rows)).rejects.toThrow("Use ONNX or SQL"));
}

const positive = { steps: [...COMMON.steps, { derive: { column: "v", sql: "1 + v * v" } }], label: "v" };
const generalized = (parameters, more = positive) => ({ ...more, model: { generalizedLinearRegression: parameters } });
const MORE_CASES = {
  "two margins for two classes": { model: { logisticRegression: { family: "multinomial", threshold: 0.4 } } },
  "a perceptron of two classes": { model: { multilayerPerceptron: { maxIter: 10 } } },
  "a lone leaf": { model: { decisionTree: { maxDepth: 0 } } },
  "stumps beyond a chain": { model: { gradientBoostedTrees: { maxDepth: 1, maxIter: 300 } }, split: null },
  "a forest of three classes": { label: "three", weight: null, model: { randomForest: { numTrees: 4 } } },
  "a blend of trees": {
    weight: null,
    model: {
      blend: {
        intercepts: [-1],
        members: [
          { weight: 2, model: { randomForest: { numTrees: 3 } } },
          { weight: 0.3, model: { gradientBoostedTrees: { maxIter: 4 } } },
        ],
      },
    },
  },
  logit: generalized({ family: "binomial" }, {}),
  cloglog: generalized({ family: "binomial", link: "cloglog" }, {}),
  inverse: generalized({ family: "gamma" }),
  sqrt: generalized({ family: "poisson", link: "sqrt" }),
  "another power": generalized({ family: "tweedie", variancePower: 1.4 }),
};

describe.each(Object.entries({ ...CASES, ...MORE_CASES }).filter(([, { tuning }]) => !tuning))("%s", (_, own) => {
  testEveryRuntime(async () => {
    const { model } = await train(toCsv(people(1500)), { ...COMMON, ...own });
    const rows = troubled([...people(60, 2), ...[-40, 40].map((x) => ({ ...people(1)[0], x }))], model, ["x"], {
      city: "Atlantis",
      grade: 9,
    });
    return {
      model,
      rows: await parquetOf(rows, {
        id: "BIGINT",
        x: "DOUBLE",
        n: "INTEGER",
        city: "VARCHAR",
        grade: "BIGINT",
        y: "BIGINT",
      }),
    };
  });
});

const [AMOUNT, PLACE] = ['net "amount"; --', "lieu d'été `\\"];
const ODD_TYPES = {
  ...{ [AMOUNT]: "DOUBLE", [PLACE]: "VARCHAR", k1: "DOUBLE", hour: "BIGINT", select: "BOOLEAN", zip: "VARCHAR" },
  ...{ price: "DECIMAL(9,2)", day: "DATE", seen: "TIMESTAMPTZ", v: "DOUBLE[]", y: "VARCHAR" },
};
const PLACES = [
  "O'Hare",
  'say "hi"',
  "back\\slash",
  // biome-ignore lint/suspicious/noTemplateCurlyInString: Spark would take it for a variable.
  "${spark.app.name}",
  "'; DROP TABLE data; --",
  "Zürich",
  "two\nlines",
  "%",
  "NA",
  "none",
];

function oddRows(count: number, seed: number) {
  const random = seeded(seed);
  return Array.from({ length: count }, () => {
    const [amount, place, hour, zip, day] = [
      bell(random),
      below(random, 10),
      below(random, 72) - 24,
      below(random, 70),
      1 + below(random, 9),
    ];
    const score = amount + (place % 3) + (hour % 2) + (zip % 2) + (day % 2) + bell(random);
    const row = {
      ...{
        [AMOUNT]: amount,
        [PLACE]: PLACES[place],
        k1: random() < 0.1 ? -999 : bell(random),
        hour,
        select: random() < 0.5,
      },
      ...{
        zip: `0${100 + zip}`,
        price: (100 * random()).toFixed(2),
        day: `2024-03-0${day}`,
        seen: `2024-03-10 0${day}:30:00.25`,
      },
      v: `[${bell(random)}, ${bell(random)}]`,
    };
    const gap = Object.keys(row)[below(random, 30)];
    return {
      ...row,
      ...(gap && { [gap]: null }),
      y: ["it's low", "=mid", 'very "high"'][Math.max(0, Math.min(2, Math.floor(score / 1.5)))],
    };
  });
}

const ODD = {
  data: { paths: ["data.parquet"], nullValues: ["none", "-999"] },
  steps: [
    { cyclic: { column: "hour", period: 24 } },
    { standardize: { column: "k1", as: "z" } },
    { polynomial: { column: "z", degree: 3 } },
    { derive: { column: "prediction", sql: "hour(seen) + price -- a comment" } },
    { derive: { column: "hour", sql: "hour % 2 = 0" } },
    { derive: { column: "tail", sql: "substr(zip, 4, 1) || CASE WHEN \"select\" THEN '' END" } },
    { derive: { column: "blank", sql: "replace(left(tail, 1), '1', '')" } },
    { fillNulls: { columns: ["day"], value: "2024-03-01" } },
  ],
  features: {
    numeric: [AMOUNT, "k1", "z3", "hourSine", "hourCosine", "prediction", "select", "v"],
    categorical: [PLACE, "zip", "hour", "day", "seen", "blank"],
  },
};
const RAW = {
  data: { paths: ["data.parquet"] },
  steps: [{ fillNulls: { columns: [AMOUNT], strategy: "mean" } }, { standardize: { column: AMOUNT } }],
  features: { numeric: [AMOUNT, "k1", "price"], categorical: [PLACE, "zip", "hour", "select"] },
};

describe.each(
  Object.entries({ "after many steps": ODD, "as they are": RAW }).flatMap(([name, spec]) =>
    [
      ["logisticRegression", { regParam: 0.01 }, "skip"],
      ["logisticRegression", { regParam: 0.01 }, "keep"],
      ["randomForest", { numTrees: 5, maxDepth: 9, maxBins: 200 }, "skip"],
      ["gradientBoostedTrees", { maxIter: 5, maxBins: 200 }, "keep"],
    ].map(([learner, parameters, nulls]) => [
      name,
      learner,
      nulls,
      { ...spec, features: { ...spec.features, nulls }, model: { [learner]: parameters } },
    ]),
  ),
)("odd names, levels and types %s: %s, nulls: %s", (_, __, ___, spec) => {
  testEveryRuntime(async () => {
    const { model } = await train({ "data.parquet": readFileSync(await parquetOf(oddRows(1500, 1), ODD_TYPES)) }, spec);
    const rows = troubled(oddRows(200, 2), model, [AMOUNT, "k1"], {
      [PLACE]: "elsewhere",
      zip: "9",
      hour: 500,
      day: "2030-01-01",
      k1: "NaN",
    });
    return { model, rows: await parquetOf(rows, ODD_TYPES) };
  });
});

describe("other spellings and types than training had", () => {
  testEveryRuntime(async () => {
    const rows = oddRows(500, 1);
    const features = { numeric: ["k1", "price"], categorical: [PLACE, "zip"], nulls: "keep" };
    const { model } = await train(toCsv(rows), { features, model: { logisticRegression: { regParam: 0.01 } } });
    const respelled = rows.map((row, at) => ({
      ...row,
      [PLACE]: row[PLACE] && ` ${row[PLACE].normalize("NFD")} `,
      price: at % 9 ? row.price : null,
    }));
    return {
      model,
      rows: await parquetOf(respelled, { k1: "FLOAT", price: "DOUBLE", [PLACE]: "VARCHAR", zip: "INTEGER" }),
    };
  }, [...DIALECTS, "onnx"]);
});

describe.each(globSync("v*/*/model.json", { cwd: join(FIXTURES, "models") }))("the stored model %s", (path) => {
  testEveryRuntime(async () => {
    const types = {
      id: "BIGINT",
      x: "DOUBLE",
      price: "DOUBLE",
      grade: "BIGINT",
      city: "VARCHAR",
      town: "VARCHAR",
      day: "DATE",
      time: "TIMESTAMP",
    };
    const rows = readTable(readFileSync(join(FIXTURES, "models/rows.csv"), "utf8"));
    const withNulls = rows.map((row) => Object.fromEntries(Object.entries(row).filter(([, cell]) => cell !== "")));
    return { model: readModel(join(FIXTURES, "models", path)), rows: await parquetOf(withNulls, types) };
  }, ["duckdb", "postgres", "onnx"]);
});

test.each(DIALECTS)("in %s, a value that the model cannot take fails the query, and is shown", async (dialect) => {
  const steps = [{ derive: { column: "odd", sql: "n % 2" } }];
  const { model } = await train(toCsv(people(100)), { steps, features: { numeric: ["x", "odd"] } });
  const scoring = async (row) => scoreBy(dialect, model, await parquetOf([row], { x: "VARCHAR", n: "DOUBLE" }));
  await expect(scoring({ x: "1", n: 2.5 })).rejects.toThrow(/n had only whole numbers in training, but has: 2.5/);
  await expect(scoring({ x: "a lot", n: 2 })).rejects.toThrow(/a lot/);
  expect(await scoring({ x: " N/A", n: 2 })).toEqual([[null, null]]);
});
