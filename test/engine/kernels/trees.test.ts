import { Readable } from "node:stream";
import fc from "fast-check";
import { expect, test } from "vitest";
import { narrowCodes } from "../../../engine/columns/column.ts";
import { baggingFor } from "../../../engine/learners/trees/bagging.ts";
import { histogramPass } from "../../../engine/learners/trees/histogram-pass.ts";
import { ProgramBuilder } from "../../../engine/learners/trees/program.ts";
import { gridShift } from "../../../engine/passes/sums.ts";
import { timesInBag } from "../../support/bags.ts";
import { sum } from "../../support/naive.ts";
import { below, seeded } from "../../support/random.ts";

test("histograms are those of naive arithmetic", async () => {
  const shapes = fc.record({
    seed: fc.nat(),
    rows: fc.oneof(fc.integer({ min: 1, max: 12 }), fc.constantFrom(500, 70_001)),
    binCounts: fc.array(fc.constantFrom(2, 5, 40, 300, 66_000), { minLength: 1, maxLength: 5 }),
    classCount: fc.constantFrom(0, 2, 3),
    weighted: fc.boolean(),
    isSparse: fc.boolean(),
    sampling: fc.record({ bootstrap: fc.boolean(), subsamplingRate: fc.constantFrom(1, 0.4), seed: fc.nat() }),
  });
  await fc.assert(
    fc.asyncProperty(shapes, async ({ seed, rows, binCounts, classCount, weighted, isSparse, sampling }) => {
      const random = seeded(seed);
      const draws = (count, limit) => Uint32Array.from({ length: count }, () => below(random, limit));
      const binned = binCounts.map((count) => {
        // A third of the columns have one value.
        const entries = random() < 1 / 3 ? 1 : count;
        return { codes: narrowCodes(draws(rows, entries), entries), bins: draws(entries, count) };
      });
      const examples = {
        rows,
        classes: Uint8Array.from(classCount > 0 ? draws(rows, classCount) : []),
        targets: Float64Array.from(draws(rows, 64), (value) => value / 8),
        weights: weighted ? Float64Array.from(draws(rows, 9), (value) => value / 4) : null,
        places: { first: 2 ** 33, gaps: draws(rows, 3) },
      };
      const size = (classCount || 2) + Number(weighted);
      const features = [...binCounts.keys()];
      const [builder, bagging, requests] = [new ProgramBuilder({ binCounts }), baggingFor(sampling), []];
      let cells = 0;
      // A random tree, some of whose branches are left out. Each request knows which rows reach it.
      const grow = (treeIndex, depth, reaches) => {
        if (depth === 0) {
          const firstCells = binCounts.map((_, feature) => cells + size * sum(binCounts.slice(0, feature)));
          cells += size * sum(binCounts);
          requests.push({ treeIndex, reaches, firstCells });
          return builder.count(features, firstCells);
        }
        const feature = below(random, binCounts.length);
        const [lastBin, levels] = [below(random, binCounts[feature]), [...draws(20, binCounts[feature])]];
        const isSet = random() < 0.5;
        const node = builder.split(isSet ? { feature, levels } : { feature, lastBin });
        const binOf = (row) => binned[feature].bins[binned[feature].codes[row]];
        for (const isLeft of [true, false].filter(() => random() < 0.8)) {
          const takes = (row) =>
            reaches(row) && (isSet ? levels.includes(binOf(row)) : binOf(row) <= lastBin) === isLeft;
          builder.attach(node, isLeft, grow(treeIndex, depth - 1, takes));
        }
        return node;
      };
      for (const treeIndex of [0, 7]) {
        builder.root(
          treeIndex,
          grow(treeIndex, below(random, 3), () => true),
        );
      }

      const expected = new Float64Array(cells);
      for (let row = 0, place = examples.places.first; row < rows; row++) {
        place += examples.places.gaps[row];
        for (const { treeIndex, firstCells } of requests.filter(({ reaches }) => reaches(row))) {
          const times = timesInBag(bagging, treeIndex, place);
          const weight = times * (examples.weights?.[row] ?? 1);
          for (const [feature, { codes, bins }] of binned.entries()) {
            const at = firstCells[feature] + size * bins[codes[row]];
            expected[at + (examples.classes[row] ?? 0)] += weight;
            if (classCount === 0) expected[at + 1] += weight * (examples.targets[row] - 3);
            if (weighted) expected[at + size - 1] += times;
          }
        }
      }
      const statistics = {
        classCount,
        weighted,
        size,
        centre: 3,
        weightShift: gridShift(2 * rows),
        labelShift: gridShift(16 * rows),
      };
      // As sparse rows, each column's absent bin is 0, as it is for levels.
      const firsts = features.map((feature) => sum(binCounts.slice(0, feature)));
      const entries = Array.from({ length: rows }, (_, row) =>
        binned.flatMap(({ codes, bins }, feature) => (bins[codes[row]] ? firsts[feature] + bins[codes[row]] : [])),
      );
      const starts = new Uint32Array(rows + 1);
      for (const [row, { length }] of entries.entries()) starts[row + 1] = starts[row] + length;
      const form = isSparse ? { sparse: { starts, cells: Uint32Array.from(entries.flat()) } } : { columns: binned };
      const data = { splits: [examples], binned: { binning: { binCounts, thresholds: [] }, ...form } };
      const request = { program: builder.build(), bagging, statistics, cells, sparseBins: sum(binCounts) };
      const histograms = await histogramPass.run(Readable.from([{ data }]), request);
      expect(expected.findIndex((value, cell) => value !== histograms[cell])).toBe(-1);
    }),
    { numRuns: 60 },
  );
});
