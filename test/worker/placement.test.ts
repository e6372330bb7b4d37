import fc from "fast-check";
import { expect, test } from "vitest";
import { Placement } from "../../worker/placement.ts";
import { sum } from "../support/naive.ts";

test("a worker's threads end up even, within one partition, and a partition runs where it was moved to", () => {
  const sizes = fc.array(fc.integer({ min: 1, max: 20e6 }), { minLength: 1, maxLength: 120 });
  fc.assert(
    fc.property(fc.integer({ min: 2, max: 36 }), sizes, fc.nat(3), (threads, bytes, evictEvery) => {
      const [placement, holders] = [new Placement(threads), new Map()];
      const run = (partitions: number[], width: number) => {
        const { moves, parts } = placement.plan({ lineageIds: [7], partitions, cached: true, threads: width });
        for (const { partition, from, to } of moves) {
          expect(holders.get(partition)).toBe(from);
          holders.set(partition, to);
        }
        for (const part of parts) {
          for (const partition of part.fresh) holders.set(partition, part.thread);
          expect(part.partitions.filter((partition) => holders.get(partition) !== part.thread)).toEqual([]);
          placement.ended(
            7,
            part,
            part.fresh.map((partition) => bytes[partition]),
          );
        }
        expect(parts.flatMap((part) => part.partitions).sort()).toEqual(partitions.toSorted());
        return { moves, loads: parts.map((part) => sum(part.partitions.map((partition) => bytes[partition]))) };
      };
      // One thread loads them all.
      run([...bytes.keys()], 1);
      for (let partition = 1; evictEvery > 1 && partition < bytes.length; partition += evictEvery) {
        expect(placement.evict(7, partition)).toBe(holders.get(partition));
        holders.delete(partition);
      }
      const [{ partitions }] = placement.holdings();
      expect(partitions).toEqual([...holders.keys()]);
      let last = run(partitions, threads);
      for (let passes = 0; last.moves.length > 0; passes++) {
        expect(passes).toBeLessThan(100);
        last = run(partitions, threads);
      }
      const mean = sum(last.loads) / threads;
      expect(Math.max(...last.loads)).toBeLessThanOrEqual(1.06 * (mean + Math.max(...bytes)));
    }),
    { numRuns: 40 },
  );
});

test("batches go to threads that have nothing to do", () => {
  const placement = new Placement(3);
  const partOf = (partition: number) =>
    placement.plan({ lineageIds: [7], partitions: [partition], cached: false, threads: 1 }).parts[0];
  const parts = [0, 1, 2].map(partOf);
  placement.ended(7, parts[1], []);
  expect([...parts, partOf(3)].map(({ thread }) => thread)).toEqual([0, 1, 2, 1]);
  expect(placement.holdings()).toEqual([]);
});
