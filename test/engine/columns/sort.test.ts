import fc from "fast-check";
import { expect, test } from "vitest";
import { sortBy, sortedNumbers } from "../../../engine/columns/sort.ts";
import { below, seeded } from "../../support/random.ts";

test("numbers come out in the order of the built-in sort, without their nulls", () => {
  const shapes = fc.tuple(fc.array(fc.double(), { minLength: 1 }), fc.constantFrom(0, 30, 5000), fc.nat());
  fc.assert(
    fc.property(shapes, ([pool, length, seed]) => {
      const random = seeded(seed);
      // Many differ only in their low bits.
      const values = Float64Array.from({ length }, () => pool[below(random, pool.length)] * (1 + 1e-9 * random()));
      expect(sortedNumbers(values)).toEqual(values.filter((value) => !Number.isNaN(value)).sort());
    }),
    { numRuns: 30 },
  );
});

test("items of equal keys keep their order", () => {
  fc.assert(
    fc.property(fc.array(fc.integer({ min: -5, max: 5 }), { maxLength: 200, size: "max" }), (keys) => {
      const items = [...keys.keys()].reverse();
      const room = Int32Array.of(-1, ...items, ...items);
      const start = sortBy(room, 1, items.length, Float64Array.from(keys));
      expect([...room.subarray(start, start + items.length)]).toEqual(items.toSorted((a, b) => keys[a] - keys[b]));
    }),
  );
});
