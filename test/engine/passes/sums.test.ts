import fc from "fast-check";
import { expect, test } from "vitest";
import { gridShift } from "../../../engine/passes/sums.ts";
import { sum } from "../../support/naive.ts";
import { seeded } from "../../support/random.ts";

test("values on a grid add up to the same bits in any order", () => {
  fc.assert(
    fc.property(
      fc.array(fc.double({ min: -1e6, max: 1e6, noNaN: true }), { minLength: 2 }),
      fc.nat(),
      (values, seed) => {
        const bound = sum(values.map(Math.abs)) + 1e-300;
        const shift = gridShift(bound);
        const rounded = values.map((value) => value + shift - shift);
        const random = seeded(seed);
        expect(sum(rounded.toSorted(() => random() - 0.5))).toBe(sum(rounded));
        for (const [i, value] of values.entries()) {
          expect(Math.abs(rounded[i] - value)).toBeLessThanOrEqual(bound / 2 ** 49);
        }
      },
    ),
  );
});
