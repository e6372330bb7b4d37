import { DuckDBInstance } from "@duckdb/node-api";
import fc from "fast-check";
import { expect, test } from "vitest";
import { halfFromBits, shortFloat, shortHalf } from "../../../engine/columns/floats.ts";

test("a 32-bit float is the decimal that DuckDB prints for it, or a shorter one", async () => {
  const floats = [...fc.sample(fc.float({ noNaN: true, noDefaultInfinity: true }), 3000)];
  floats.push(...fc.sample(fc.integer({ min: 0, max: 999_999 }), 1000).map((whole) => Math.fround(whole / 1000)));
  const duckdb = await (await DuckDBInstance.create()).connect();
  const printed = await duckdb.runAndReadAll(`SELECT unnest('[${floats}]'::DOUBLE[])::FLOAT::VARCHAR`);
  for (const [at, [text]] of printed.getRows().entries()) {
    const short = shortFloat(floats[at]);
    expect(Math.fround(short)).toBe(floats[at]);
    // At a tie DuckDB prints more digits, where NumPy rounds to even.
    if (short + 0 !== Number(text) + 0)
      expect(short.toExponential().length).toBeLessThan(Number(text).toExponential().length);
  }
});

test("no two 16-bit floats become one double", () => {
  const shortened = Array.from({ length: 0x7c00 }, (_, bits) => shortHalf(halfFromBits(bits)));
  expect(shortened.findIndex((value, at) => at > 0 && value <= shortened[at - 1])).toBe(-1);
  expect([shortened[0x2e66], shortened[0x7bff]]).toEqual([0.1, 65504]);
});
