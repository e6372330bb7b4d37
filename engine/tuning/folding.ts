/** Which fold each training row is in. Folds keep together what the split does, and where they can, each has every class. */
import { TRAIN } from "../columns/frame.ts";
import type { ExampleSets, Examples } from "../examples/examples.ts";
import { bitsAtPlaces } from "../examples/places.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import type { Cluster } from "../passes/contract.ts";
import { addInto, mergingPass, perPartitionPass, resultsOf, total } from "../passes/sums.ts";
import { bitsFor, toFraction } from "../random.ts";
import type { SplitSpec } from "../spec/schema.ts";
import { BLOCKS, dealBlocks, positionsIn, type Strata, strataOf } from "../splits/dealing.ts";

export type Folding = { readonly folds: number } & (
  | { readonly kind: "drawn"; readonly seed: number }
  | { readonly kind: "classes"; readonly strata: Strata }
  | { readonly kind: "blocks"; readonly foldOf: Uint8Array }
  /** There is one block more than there are folds. */
  | { readonly kind: "times" }
);

export function foldsOf({ places, classes, blocks }: Examples, folding: Folding, partition: number): Uint8Array {
  const { folds } = folding;
  if (folding.kind === "times") return Uint8Array.from(blocks ?? []);
  if (folding.kind === "blocks") return Uint8Array.from(blocks ?? [], (block) => folding.foldOf[block]);
  if (folding.kind === "drawn") {
    const bits = bitsAtPlaces(places, bitsFor(folding.seed, "folds"));
    const foldOf = new Uint8Array(bits.length);
    for (let row = 0; row < foldOf.length; row++) foldOf[row] = toFraction(bits[row]) * folds;
    return foldOf;
  }
  // Each class is dealt round from where the one before ended, so the folds' sizes too are within a row.
  const [positionOf, { totals }] = [positionsIn(folding.strata, partition), folding.strata];
  const starts = totals.map((_, k) => total(totals.slice(0, k)));
  return classes.map((k) => (starts[k] + positionOf(k)) % folds);
}

/** For each class in turn, its rows in each part. */
function countsBy(partOf: ArrayLike<number>, parts: number, { classes }: Examples, classCount: number): Float64Array {
  const counts = new Float64Array(classCount * parts);
  for (let row = 0; row < partOf.length; row++) counts[(classCount > 1 ? classes[row] * parts : 0) + partOf[row]]++;
  return counts;
}

const foldCountsPass = perPartitionPass<ExampleSets, { folding: Folding; classCount: number }, Float64Array>(
  "tuning-fold-counts",
  ({ data: { splits }, index }, { folding, classCount }) =>
    countsBy(foldsOf(splits[TRAIN], folding, index), folding.folds, splits[TRAIN], classCount),
);

const blockCountsPass = mergingPass<ExampleSets, number, Float64Array>(
  "tuning-block-counts",
  ({ data: { splits } }, classCount) => countsBy(splits[TRAIN].blocks ?? [], BLOCKS, splits[TRAIN], classCount),
  addInto,
);

export const foldingPasses = [foldCountsPass, blockCountsPass];

export async function foldingFor(
  cluster: Cluster,
  { examples, schema }: Pick<TrainingSet, "examples" | "schema">,
  { seed = 0, stratify, group, time }: Partial<SplitSpec>,
  folds: number,
): Promise<Folding> {
  const classCount = Math.max(1, schema.label.classes.length);
  const byClass = (counts: Float64Array, parts: number): Float64Array[] =>
    Array.from({ length: classCount }, (_, k) => counts.subarray(k * parts, (k + 1) * parts));
  if (time !== undefined) return { kind: "times", folds };
  if (group !== undefined) {
    const counts = byClass(await cluster.run(blockCountsPass, examples, classCount), BLOCKS);
    return { kind: "blocks", folds, foldOf: dealBlocks(counts, Array(folds).fill(1)) };
  }
  const folding = { kind: "drawn", folds, seed } as const;
  if (classCount === 1) return folding;
  const parts = resultsOf(await cluster.run(foldCountsPass, examples, { folding, classCount }));
  if (!stratify && parts[0].every((_, cell) => parts.some((part) => part[cell] > 0))) return folding;
  const counts = parts.map((part) => byClass(part, folds).map(total));
  return { kind: "classes", folds, strata: strataOf(counts, bitsFor(seed, "folds")) };
}
