/** Some of a partition's examples, which keep their dictionaries and their places. */
import type { Codes } from "../columns/column.ts";
import { pickCodes, pickNumbers } from "../columns/select.ts";
import { selectSparse } from "../columns/sparse.ts";
import type { ExampleSets, Examples } from "./examples.ts";

/** A row, and the place of the one before it. */
export interface Edge {
  readonly row: number;
  readonly place: number;
}

/** With nothing held out. */
export function allTraining(examples: Examples): ExampleSets {
  const none = sliced(examples, { row: 0, place: 0 }, 0);
  return { splits: [examples, none, none], notices: new Map() };
}

/** @param along How far each row is from the first place. */
export function reordered(examples: Examples, order: Uint32Array, along: Int32Array): Examples {
  const { numeric, categorical, sparse, classes, targets, weights, offsets, places } = examples;
  const gaps = new Int32Array(order.length);
  for (let at = 0; at < order.length; at++) gaps[at] = along[order[at]] - (at > 0 ? along[order[at - 1]] : 0);
  const pick = sharing((codes) => pickCodes(codes, order));
  return {
    rows: order.length,
    numeric: numeric.map(({ codes, values }) =>
      codes ? { codes: pick(codes), values } : { codes, values: pickNumbers(values, order) },
    ),
    categorical: categorical.map(({ codes, levels }) => ({ codes: pick(codes), levels })),
    sparse: sparse && selectSparse(sparse, order, []),
    classes: targets ? classes : (pick(classes) as Uint8Array),
    targets: targets && pickNumbers(targets, order),
    weights: weights && pickNumbers(weights, order),
    offsets: offsets && pickNumbers(offsets, order),
    places: { first: places.first, gaps },
  };
}

export function sliced(examples: Examples, { row: start, place }: Edge, end: number): Examples {
  const { numeric, categorical, sparse, classes, targets, weights, offsets, places } = examples;
  const cut = sharing((codes) => codes.subarray(start, end));
  return {
    rows: end - start,
    numeric: numeric.map(({ codes, values }) =>
      codes ? { codes: cut(codes), values } : { codes, values: values.subarray(start, end) },
    ),
    categorical: categorical.map(({ codes, levels }) => ({ codes: cut(codes), levels })),
    sparse: sparse && { ...sparse, starts: sparse.starts.subarray(start, end + 1) },
    classes: classes.subarray(start, end),
    targets: targets?.subarray(start, end) ?? null,
    weights: weights?.subarray(start, end) ?? null,
    offsets: offsets?.subarray(start, end),
    places: { first: place, gaps: places.gaps.subarray(start, end) },
  };
}

/** Features that shared codes go on sharing them. */
function sharing(change: (codes: Codes) => Codes): (codes: Codes) => Codes {
  const changed = new Map<Codes, Codes>();
  return (codes) => changed.get(codes) ?? (changed.set(codes, change(codes)).get(codes) as Codes);
}
