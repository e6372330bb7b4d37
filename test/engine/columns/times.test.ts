import fc from "fast-check";
import { expect, test } from "vitest";
import { formatValue } from "../../../engine/columns/column.ts";
import { packTime, unpackTime } from "../../../engine/columns/times.ts";

test("a time far from 1970 keeps its milliseconds, and never moves to the next second", () => {
  fc.assert(
    fc.property(fc.bigInt(-62135596800000n, 253402300799999n), fc.bigInt(0n, 999n), (milliseconds, more) => {
      expect(unpackTime(packTime(1000n * milliseconds))).toBe(1000n * milliseconds);
      const second = new Date(Number(milliseconds)).toISOString().slice(0, 19).replace("T", " ");
      expect(formatValue("timestamp", packTime(1000n * milliseconds + more)).slice(0, 19)).toBe(second);
    }),
  );
  expect(formatValue("timestamp", packTime(253402300799999999n))).toBe("9999-12-31 23:59:59.999999");
});
