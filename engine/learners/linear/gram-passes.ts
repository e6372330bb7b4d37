/** The passes that show how nearly the terms depend on each other. They never read the label. */
import { TRAIN } from "../../columns/frame.ts";
import { SparseBuilder } from "../../columns/sparse.ts";
import type { ExampleSets, Examples } from "../../examples/examples.ts";
import { BLOCK_ROWS, borrowWorkspace } from "../../kernels/workspace.ts";
import { addInto, mergingPass, perPartitionPass } from "../../passes/sums.ts";
import { BlendBlock } from "./blend-block.ts";
import { Design } from "./design.ts";
import { HessianAccumulator, type Sampling, triangleSize } from "./hessian.ts";
import type { Coordinates } from "./scaling.ts";

export interface Scope {
  /** If given, the coordinates are of these numeric features alone, which are in rising order. */
  readonly features?: readonly number[];
  readonly coordinates: Coordinates;
}

/** X'WX in scaled coordinates, as a packed triangle on the grid of `shift`. */
export const gramPass = mergingPass<ExampleSets, Scope & { sampling: Sampling; shift: number }, Float64Array>(
  "linear-gram",
  ({ data, index }, { features, coordinates, sampling, shift }) => {
    const examples = narrowed(data.splits[TRAIN], features);
    const workspace = borrowWorkspace();
    const design = new Design(workspace, examples, coordinates, new Float64Array(0));
    const weights = workspace.copy(new Float64Array(BLOCK_ROWS).fill(1));
    const sums = new HessianAccumulator(workspace, design, examples, coordinates, 1, sampling, index);
    for (let first = 0; first < examples.rows; first += design.block.capacity) {
      const rows = Math.min(design.block.capacity, examples.rows - first);
      design.load(first, rows);
      if (examples.weights) workspace.write(examples.weights.subarray(first, first + rows), weights);
      sums.addBlock(first, rows, { probabilities: 0, weights, curvatures: weights });
    }
    const gram = new Float64Array(triangleSize(coordinates.terms.count));
    sums.addTo(gram, shift);
    return gram;
  },
  addInto,
);

/** For each blend, the weighted sum of its squares and its largest size, over every row and with no grid. */
export const blendSizesPass = perPartitionPass<ExampleSets, Scope, { squares: number; reach: number }[]>(
  "linear-blend-sizes",
  ({ data }, { features, coordinates }) => {
    const examples = narrowed(data.splits[TRAIN], features);
    const workspace = borrowWorkspace();
    const block = new BlendBlock(workspace, examples, coordinates, coordinates.blends);
    const sizes = block.columns.map(() => ({ squares: 0, reach: 0 }));
    for (let first = 0; first < examples.rows; first += BLOCK_ROWS) {
      const rows = Math.min(BLOCK_ROWS, examples.rows - first);
      block.load(first, rows);
      for (const [at, { term, values }] of block.columns.entries()) {
        const [size, column] = [sizes[at], workspace.doubles(values, rows)];
        for (let i = 0; i < rows; i++) {
          const weight = examples.weights ? examples.weights[first + i] : 1;
          const value = weight > 0 ? Math.abs(column[i]) * coordinates.factors[term] : 0;
          size.squares += weight * value * value;
          size.reach = Math.max(size.reach, value);
        }
      }
    }
    return sizes;
  },
);

function narrowed(examples: Examples, kept: Scope["features"]): Examples {
  if (!kept) return examples;
  if (!examples.sparse) return { ...examples, numeric: kept.map((at) => examples.numeric[at]), categorical: [] };
  const { starts, features, values } = examples.sparse;
  const places = new Int32Array(kept[kept.length - 1] + 1).fill(-1);
  for (const [place, feature] of kept.entries()) places[feature] = place;
  const builder = new SparseBuilder();
  for (let row = 0; row < examples.rows; row++) {
    for (let at = starts[row]; at < starts[row + 1] && features[at] < places.length; at++) {
      if (places[features[at]] >= 0) builder.add(places[features[at]], values[at]);
    }
    builder.endRow();
  }
  return { ...examples, sparse: builder.finish(), categorical: [] };
}
