/**
 * Random tables that pyarrow, Polars, pandas, deltalake and pyiceberg write, in each of their formats and codecs, give
 * the cells that were written. For a long run, ROUNDS repeats every way, and PROPERTY_SEED changes the tables.
 */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { identifier } from "../../engine/duckdb/quoting.ts";
import { folderWith, sqlIn } from "../support/jobs.ts";
import { python } from "./python.ts";

const folder = folderWith();
python("write_tables.py", folder, process.env.PROPERTY_SEED ?? 1, process.env.ROUNDS ?? 2);
const cases = JSON.parse(readFileSync(join(folder, "cases.json"), "utf8"));
const written = cases.filter(({ columns }) => columns);

/** With each number as its digits. */
function parsed(json: string | null) {
  const digits = (token: string) => (token.startsWith('"') ? token : token === "NaN" ? "null" : `"${token}"`);
  return json === null ? null : JSON.parse(json.replace(/"(?:[^"\\]|\\.)*"|-?Infinity|NaN|-?\d[\d.e+-]*/g, digits));
}

/** What Keelfit gave, in the form of what was expected wherever the two are the same value. */
function asExpected(found, expected, isExact: boolean) {
  if (found === null || expected === null || typeof expected !== "object") return found;
  // SQL sees the text of a value that was nested in a JSON file.
  if (typeof found === "string" && !("number" in expected)) return asExpected(parsed(found), expected, isExact);
  if (Array.isArray(expected))
    return found.map?.((item, at) => asExpected(item, expected[at] ?? null, isExact)) ?? found;
  if (!("number" in expected)) {
    const [[kind, fields]] = Object.entries(expected);
    const pairs = Object.entries(found).map(([name, value]) => [
      name,
      asExpected(value, fields[name] ?? null, isExact),
    ]);
    return { [kind]: Object.fromEntries(pairs) };
  }
  const [digits, near] = [expected.number.replace(/\.0*$/, ""), Number(expected.number.replace("inf", "Infinity"))];
  const isLong = isExact && /^-?\d+$/.test(digits) && !Number.isSafeInteger(near);
  return (isLong ? found === digits : Number(found) === near) ? expected : found;
}

/** The column itself, and its fields and items. At the top of a column, empty text is null. */
function* partsOf({ name, type, cells }) {
  yield { name, type, cells: cells.map((cell) => (cell === "" ? null : cell)) };
  const part = (suffix: string, pick) =>
    partsOf({ name: name + suffix, type, cells: cells.map((cell) => (cell === null ? null : pick(cell))) });
  const present = cells.filter((cell) => cell !== null);
  for (const field of Object.keys(present[0]?.fields ?? {})) yield* part(`.${field}`, (cell) => cell.fields[field]);
  const isSingle = (cell) => cell === null || typeof cell !== "object" || "number" in cell;
  const isEven = present.every(
    (cell) => Array.isArray(cell) && cell.length === present[0].length && cell.every(isSingle),
  );
  if (isEven && present.flat().some((item) => item !== null)) {
    for (const at of present[0].keys()) yield* part(`_${at}`, (cell) => cell[at]);
  }
}

test("the libraries could write most of the tables, and some in every way", () => {
  expect(written.length).toBeGreaterThan(0.85 * cases.length);
  for (const ending of ["parquet", "arrow", "arrows", "feather", "csv", "jsonl", "json", "xlsx", "delta", "iceberg"]) {
    expect(
      written.some(({ path }) => path.endsWith(ending)),
      ending,
    ).toBe(true);
  }
});

test.each(written.map((one) => [one.path, one.columns]))("%s", async (path, columns) => {
  const twins = columns.filter(({ name }) => name.toLowerCase() === "t");
  const named = columns.map((column) =>
    twins.length === 2 && twins.includes(column) ? { ...column, name: `t (${twins.indexOf(column) + 1})` } : column,
  );
  const parts = named.flatMap((column) => [...partsOf(column)]);
  const sql = `SELECT ${parts.map(({ name }) => `to_json(${identifier(name)})`)} FROM t ORDER BY id`;
  const partitionSize = columns.length % 2 === 0 ? "1k" : undefined;
  const { rows } = await sqlIn(folder, sql, path, { partitionSize });
  for (const [at, { name, type, cells }] of parts.entries()) {
    // In a nested value, a decimal with a scale is a double.
    const isExact = !/float|double|duration|[<].*(decimal256|decimal\d+\(\d+, [1-9])/.test(type);
    const found = rows.map((row, place) => asExpected(parsed(row[at]), cells[place] ?? null, isExact));
    expect(found, `${name}, of type ${type}`).toEqual(cells);
  }
});
