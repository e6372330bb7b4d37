import fc from "fast-check";
import { expect, test } from "vitest";
import { DriverCluster } from "../../../coordinator/driver/cluster.ts";
import { encode } from "../../../engine/passes/codec.ts";
import { Dataset } from "../../../engine/passes/contract.ts";
import { echoPass } from "../../../engine/passes/echo.ts";
import { packSum, unpackSum } from "../../../engine/passes/packed-sums.ts";
import { constant } from "../../../engine/passes/parameters.ts";
import { withCluster } from "../../support/in-process.ts";

const bytesOf = (view) => Buffer.from(view.buffer, view.byteOffset, view.byteLength).toString("hex");

test("a packed sum comes back with every bit", () => {
  const edges = [
    0,
    -0,
    1,
    -1,
    255,
    256,
    65_535,
    65_536,
    2 ** 31 - 1,
    2 ** 31,
    -(2 ** 31),
    2 ** 53,
    0.5,
    Infinity,
    -Infinity,
  ];
  const value = fc.oneof(fc.constantFrom(...edges), fc.double({ noNaN: true }));
  const cells = fc
    .tuple(fc.constantFrom(0, -0, Infinity, -Infinity, 7), fc.nat(300), fc.array(fc.tuple(fc.nat(300), value)))
    .map(([blank, length, some]) => {
      const values = new Float64Array(length).fill(blank);
      for (const [at, cell] of some) values[at] = cell;
      return values;
    });
  fc.assert(
    fc.property(cells, fc.uint8Array(), (values, others) => {
      const sum = { others, values, again: new Map([["same", values]]) };
      const back = unpackSum(Uint8Array.from(packSum(sum)));
      expect([back.others, back.values.constructor, bytesOf(back.values)]).toEqual([
        others,
        Float64Array,
        bytesOf(values),
      ]);
      expect(back.again.get("same")).toBe(back.values);
    }),
    { numRuns: 1000 },
  );
});

test.each([
  ["one cell in a hundred", (at) => (at % 100 === 0 ? Math.PI : 0), 0.03],
  ["minima of which few have been found", (at) => (at % 100 === 0 ? Math.PI : Infinity), 0.03],
  ["small counts", (at) => at % 200, 0.15],
  ["all of its cells", (at) => at + 0.5, 1.001],
])("a sum with %s takes no more than its share of the bytes", (_, cellAt, share) => {
  const cells = Float64Array.from({ length: 100_000 }, (_, at) => cellAt(at));
  expect(packSum(cells).length).toBeLessThan(share * encode(cells).length);
});

test("a constant travels once, and reaches every pass", async () => {
  const values = constant(Float64Array.from({ length: 10_000 }, (_, at) => at / 3));
  let sent = 0;
  const counting = new DriverCluster((request) => {
    sent += request.bytes?.length ?? 0;
  });
  for (let pass = 0; pass < 5; pass++) void counting.run(echoPass, Dataset.of([0]), values);
  expect(sent / values.byteLength).toBeCloseTo(1, 1);
  await withCluster({ executors: 2, threads: 2 }, async (cluster) => {
    for (let pass = 0; pass < 2; pass++)
      expect(await cluster.run(echoPass, Dataset.of([0, 1, 2]), values)).toEqual(values);
  });
});
