import fc from "fast-check";
import { expect, test } from "vitest";
import { Workspace } from "../../../engine/kernels/workspace.ts";
import { addPacked, packedBy, Shelf } from "../../../engine/learners/boosting/histograms.ts";

const workspace = new Workspace();

function pack(cells) {
  const words = BigInt64Array.from(cells.flatMap(([curvature, slope, rows]) => [slope, (curvature << 21n) | rows]));
  const address = workspace.copy(new Uint8Array(words.buffer));
  return packedBy(workspace, cells.length, (to) => workspace.kernels.packCells(to, address, cells.length));
}

test("packed histograms add up exactly, whatever the sizes of their sums", () => {
  const upTo = (bits: bigint, min = 0n) =>
    fc.tuple(fc.bigInt(min * 2n ** bits, 2n ** bits - 1n), fc.bigInt(0n, bits)).map(([value, less]) => value >> less);
  const cell = fc.oneof(fc.constant([0n, 0n, 0n]), fc.tuple(upTo(42n), upTo(51n, -1n), fc.bigInt(1n, 2n ** 21n - 1n)));
  fc.assert(
    fc.property(fc.array(fc.tuple(cell, cell), { minLength: 1, maxLength: 100, size: "max" }), (pairs) => {
      const [left, right] = [0, 1].map((side) => pack(pairs.map((pair) => pair[side])));
      const shelf = new Shelf(pairs.length);
      const sums = pairs.flatMap(([a, b]) => a.map((value, at) => Number(value + b[at])));
      for (const parts of [[addPacked(left, right, pairs.length)], [left, right]]) {
        expect([...shelf.workspace.doubles(shelf.unpack(parts), sums.length)]).toEqual(sums);
      }
    }),
  );
});
