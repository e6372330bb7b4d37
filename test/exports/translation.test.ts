/** Steps' expressions in PostgreSQL and Spark, against DuckDB's own values. */
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { train } from "../support/jobs.ts";
import { below, seeded } from "../support/random.ts";
import { expectSameScores, keelfitsOf, parquetOf, scoreBy } from "./runtimes.ts";

const VALUES = {
  x: ["DOUBLE", [null, 0, 0.5, -0.5, 1.5, 2.5, -2.5, 0.1, -7.25, 1000, 3]],
  z: ["DOUBLE", [null, 0, 0.3, -2, 7, 0.5]],
  i: ["BIGINT", [null, 0, 1, -1, 2, -7, 7, 15, 1000]],
  j: ["BIGINT", [null, 0, 2, -3, 5]],
  b: ["BOOLEAN", [null, true, false]],
  s: ["VARCHAR", [null, "a", "B", "ab c", " a ", "a_b", "50%", "a,b,c", "back\\slash", "it's!"]],
  u: ["VARCHAR", [null, "é", "z", "\u00a0a", "😀b", "Z"]],
  d: ["DATE", [null, "2024-02-29", "2023-01-01", "2021-01-03", "1969-12-31", "2024-12-30"]],
  t: [
    "TIMESTAMP",
    [null, "2024-03-10 02:30:00", "2024-11-03 01:30:59.75", "1969-12-31 23:59:58.5", "2023-01-01 00:00:00"],
  ],
};

const NUMBERS = `
  i / j; x / z; 7 / 2 + x; i // j; i % j; -i * j - 1; -x + +z; 0.1 * i + 0.2; 0.1 * i = 0.7; x * 1e-3; x ** 2; pow(i, 3); abs(x) + abs(i);
  x / z > 1; x / z IS NULL; floor(x / z); ceil(x); round(x); round(x, 1); round(i); round(i * 0.5); x::INT; (i * 0.5)::BIGINT; i::TINYINT;
  coalesce(try_cast(i AS TINYINT), 5); b::INT + i; i::BOOLEAN; i::DOUBLE; sqrt(x); ln(x); length('é)') + ln(1 + sqrt((x)) - length(')')); log10(i) + 1; floor(log(x)); exp(-x); sin(2 * pi() * x);
  CASE WHEN x > 0 THEN ln(x) ELSE 0 END; CASE i WHEN 1 THEN 0.5 WHEN 2 THEN x END; CASE WHEN i THEN 1 WHEN b THEN NULL ELSE 2.5 END;
  CASE x WHEN 'inf' THEN 1 ELSE x END; if(b, i, j); coalesce(x, i, 0); ifnull(i, j); nullif(i, 7); nullif(i, x); greatest(x, z, 1); least(i, j);
  x BETWEEN z AND 2; i NOT BETWEEN j AND 7; i IN (1, 2, j); s NOT IN ('a', NULL); x IS DISTINCT FROM z; b AND x > 0 OR NOT i <> j; b = true; b = i;
  b IS NOT NULL; s < 'a'; u >= s; s BETWEEN 'B' AND 'a'; length(u); s LIKE 'a_b%'; s NOT LIKE '%\\%'; s LIKE '%!'; contains(s, '%'); starts_with(s, 'a_');
  ends_with(s, '!'); year(d) + quarter(t); month(t) * day(d); dayofweek(d); isodow(d); dayofyear(t); week(d); hour(t) + minute(t); second(t); hour(d);
  epoch(t) / 1e9; epoch(d) / 1e9; extract(dow FROM t); date_part('year', d); d - DATE '2024-01-01'; date_diff('day', d, t); d < t; t >= '2024-03-10 02:30';
  d = '2023-01-01'; t::DATE = d`;
const LEVELS = `
  upper(s); lower(s) || '-' || i; concat(s, j, b); i::VARCHAR; trim(u); ltrim(s); rtrim(s, 'c!'); substr(u, 2); substring(s, 2, 2); left(u, 1); right(s, 2);
  replace(s, 'a', ''); split_part(s, ',', 2); CASE WHEN b THEN s ELSE 'no' END; coalesce(s, u); nullif(s, 'a'); d + j::INT; t::DATE; greatest(d, t); dayname(d); monthname(t)`;

const random = seeded(1);
const rows = Array.from({ length: 600 }, () => ({
  ...Object.fromEntries(
    Object.entries(VALUES).map(([name, [, values]]) => [name, values[below(random, values.length)]]),
  ),
  y: random(),
}));
const path = await parquetOf(rows, {
  ...Object.fromEntries(Object.entries(VALUES).map(([name, [type]]) => [name, type])),
  y: "DOUBLE",
});
const { model: base } = await train(
  { "data.parquet": readFileSync(path) },
  {
    data: { paths: ["data.parquet"] },
    steps: [{ derive: { column: "all", sql: `length(concat(${Object.keys(VALUES)}))` } }],
    features: { numeric: ["all"] },
    model: { linearRegression: {} },
  },
);

/** Its prediction shows each expression's value, and whether that is null. */
function modelOf(numbers: string[]) {
  const names = numbers.map((_, at) => `n${at}`);
  const steps = numbers.flatMap((sql, at) => [
    { kind: "derive", column: names[at], sql, reads: [] },
    {
      kind: "derive",
      column: names[at],
      sql: `least(greatest(coalesce(${names[at]}::DOUBLE, -77.7), -9999), 9999)`,
      reads: [],
    },
  ]);
  const margin = { intercept: 0, coefficients: names.map((_, at) => 1 + at / 7) };
  return {
    ...base,
    steps,
    features: { numeric: names, categorical: [] },
    fitted: { learner: "linearRegression", margin },
  };
}

const listed = (text: string) => text.split(";").map((sql) => sql.trim());
const inGroups = (all: string[]) =>
  Array.from({ length: Math.ceil(all.length / 8) }, (_, at) => [all.slice(8 * at, 8 * at + 8)]);

describe.each(["duckdb", "postgres", "spark"])("%s", (dialect) => {
  test.each(inGroups(listed(NUMBERS)))("gives the numbers of %j", async (numbers) => {
    const model = modelOf(numbers);
    await expectSameScores(dialect, model, path, await keelfitsOf(model, path));
  });

  test.each(inGroups(listed(LEVELS)))("gives the levels of %j", async (levels) => {
    const steps = levels.map((sql, at) => ({ derive: { column: `l${at}`, sql } }));
    const features = { categorical: steps.map(({ derive }) => derive.column), nulls: "keep" };
    const spec = { data: { paths: ["data.parquet"] }, steps, features, model: { linearRegression: { regParam: 0.1 } } };
    const { model } = await train({ "data.parquet": readFileSync(path) }, spec);
    await expectSameScores(dialect, model, path, await keelfitsOf(model, path));
  });
});

describe.each(["postgres", "spark"])("%s", (dialect) => {
  test.each([
    ["length(regexp_extract(s, 'a+'))", "the function regexp_extract"],
    ["x % 2", "double as integer"],
    ["length(x::VARCHAR)", "a double as text"],
    ["x::FLOAT", "a cast to FLOAT"],
    ["s::DOUBLE", "string as double"],
    ["length(substr(s, i))", "a count that is not a number"],
  ])("refuses %s, and names the step", (sql, what) =>
    expect(scoreBy(dialect, modelOf([sql]), path)).rejects.toThrow(
      new RegExp(`steps\\[0\\] \\(derive\\), which derives "n0".* uses ${what}`),
    ),
  );

  test.each(["coalesce(ln(x), 0)", "length(upper(u))"])("fails the query on a row where it cannot match %s", (sql) =>
    expect(scoreBy(dialect, modelOf([sql]), path)).rejects.toThrow("steps[0] (derive) fails on"),
  );
});
