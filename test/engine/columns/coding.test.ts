import fc from "fast-check";
import { expect, test } from "vitest";
import { codeAllNumbers, codeNumbers, decodeNumbers } from "../../../engine/columns/coding.ts";
import { countCodes } from "../../../engine/columns/counts.ts";
import { below, seeded } from "../../support/random.ts";

test("coding numbers each value by its first appearance, and counting codes matches a plain count", () => {
  fc.assert(
    fc.property(
      fc.nat(),
      fc.constantFrom(0, 5, 3000, 90_000),
      fc.constantFrom(1, 200, 600, 1e6),
      (seed, rows, distinct) => {
        const random = seeded(seed);
        const numbers = Float64Array.from({ length: rows }, () =>
          random() < 0.01 ? Number.NaN : below(random, distinct) / 4,
        );
        const roles = Uint8Array.from(numbers, () => below(random, 4));
        const expected = new Map<number, number>();
        for (const [row, value] of numbers.entries()) {
          expected.set(value, (expected.get(value) ?? 0) + Number(roles[row] === 0));
        }
        const { codes, values } = codeAllNumbers(numbers);
        expect(values.join()).toBe([...expected.keys()].join());
        expect(decodeNumbers({ codes, values }).join()).toBe(numbers.join());
        expect(countCodes(codes, values.length, roles).join()).toBe([...expected.values()].join());
      },
    ),
    { numRuns: 40 },
  );
});

test.each([
  ["in runs", (row: number, values: number) => Math.floor((row * values) / 100_000)],
  ["in turn", (row: number, values: number) => row % values],
])("values that come %s are coded exactly if four rows share each", (_, valueAt) => {
  const codesOf = (values: number) =>
    codeNumbers(new Float64Array(100_000).map((_, row) => valueAt(row, values))).codes;
  expect([25_000, 25_001, 100_000].map((values) => codesOf(values) !== null)).toEqual([true, false, false]);
});
