/** Brings a sample of a split's rows to the driver, as one set of examples. Which rows does not depend on partitions. */
import { codeAllNumbers, codeNumbers } from "../columns/coding.ts";
import { concatenateNumbers, indicesOf, pickNumbers } from "../columns/select.ts";
import { SparseBuilder, type SparseRows, selectSparse } from "../columns/sparse.ts";
import type { Cluster, Dataset } from "../passes/contract.ts";
import { perPartitionPass, resultsOf, total } from "../passes/sums.ts";
import { bitsFor, toFraction } from "../random.ts";
import type { ExampleSets, Examples } from "./examples.ts";
import { bitsAtPlaces } from "./places.ts";

export interface Gathering {
  /** A position in SPLITS. */
  readonly split: number;
  /** Each row's chance, or that of each class's rows. */
  readonly chances: readonly number[];
}

const ROW_FIELDS = ["classes", "targets", "weights", "offsets", "blocks"] as const;

/** Each array has a value for each row that was drawn. */
interface Drawn extends Partial<Record<(typeof ROW_FIELDS)[number], Float64Array>> {
  readonly rows: number;
  readonly numeric: Float64Array[];
  readonly levels: Float64Array[];
  readonly sparse?: SparseRows;
}

export const gatherPass = perPartitionPass<ExampleSets, Gathering, Drawn>("gather", ({ data }, { split, chances }) => {
  const examples = data.splits[split];
  const [bits, marks] = [bitsAtPlaces(examples.places, bitsFor(0, "sample")), new Uint8Array(examples.rows)];
  for (let row = 0; row < marks.length; row++) {
    marks[row] = Number(toFraction(bits[row]) < chances[chances.length > 1 ? examples.classes[row] : 0]);
  }
  const rows = indicesOf(marks, 1);
  const drawn: Drawn = {
    rows: rows.length,
    numeric: examples.numeric.map(({ codes, values }) =>
      pickNumbers(values, codes ? rows.map((row) => codes[row]) : rows),
    ),
    levels: examples.categorical.map(({ codes, levels }) => Float64Array.from(rows, (row) => levels[codes[row]])),
    sparse: examples.sparse && selectSparse(examples.sparse, rows, []),
  };
  for (const field of ROW_FIELDS) {
    const values = field === "classes" && examples.targets ? null : examples[field];
    if (values) drawn[field] = Float64Array.from(rows, (row) => values[row]);
  }
  return drawn;
});

/** The rows are in the data's order, and their places are their positions. */
export async function gather(
  cluster: Cluster,
  examples: Dataset<ExampleSets>,
  gathering: Gathering,
): Promise<Examples> {
  const parts = resultsOf(await cluster.run(gatherPass, examples, gathering));
  const joined = (partOf: (part: Drawn) => Float64Array): Float64Array => concatenateNumbers(parts.map(partOf));
  const [classes, targets, weights, offsets, blocks] = ROW_FIELDS.map(
    (field) => parts[0][field] && joined((part) => part[field] as Float64Array),
  );
  const rows = total(parts.map((part) => part.rows));
  return {
    rows,
    numeric: parts[0].numeric.map((_, at) => codeNumbers(joined(({ numeric }) => numeric[at]))),
    categorical: parts[0].levels.map((_, at) => {
      const { codes, values } = codeAllNumbers(joined(({ levels }) => levels[at]));
      return { codes, levels: Int32Array.from(values) };
    }),
    sparse: parts[0].sparse && joinSparse(parts.flatMap(({ sparse }) => sparse ?? [])),
    ...{ classes: Uint8Array.from(classes ?? []), targets: targets ?? null, weights: weights ?? null, offsets },
    blocks: blocks && Uint16Array.from(blocks),
    places: { first: -1, gaps: new Uint8Array(rows).fill(1) },
  };
}

function joinSparse(parts: readonly SparseRows[]): SparseRows {
  const builder = new SparseBuilder(total(parts.map(({ values }) => values.length)));
  for (const { starts, features, values } of parts) {
    for (let row = 0; row + 1 < starts.length; row++) {
      for (let at = starts[row]; at < starts[row + 1]; at++) builder.add(features[at], values[at]);
      builder.endRow();
    }
  }
  return builder.finish();
}
