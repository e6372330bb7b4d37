/**
 * Cross-validation's folds, as views of one copy of the training rows. The copy is in order of fold, and then goes
 * round again for all but the last two. So the rows outside any one fold are also one run, and nothing is copied.
 */
import { SPLITS, TRAIN } from "../columns/frame.ts";
import { indicesOf } from "../columns/select.ts";
import { type Balance, balanced } from "../examples/balance.ts";
import type { ExampleSets, Examples } from "../examples/examples.ts";
import { bitsAtPlaces } from "../examples/places.ts";
import { type Edge, reordered, sliced } from "../examples/subsets.ts";
import type { Stage } from "../passes/contract.ts";
import { type Folding, foldsOf } from "./folding.ts";

const VALIDATION = SPLITS.indexOf("validation");

export interface FoldedSets {
  readonly rows: Examples;
  /** The same, with the weights that a fit gives them. */
  readonly fitted: Examples;
  /** Where each run starts in `rows`, and then where the last ends. */
  readonly edges: readonly Edge[];
  /** Whether the runs are in order of time, and each but the first is predicted from all before it. */
  readonly rolls: boolean;
  readonly validation: Examples;
}

export function foldSets({ splits }: ExampleSets, folding: Folding, balance: Balance, partition: number): FoldedSets {
  const [examples, rolls] = [splits[TRAIN], folding.kind === "times"];
  const foldOf = foldsOf(examples, folding, partition);
  const members = Array.from({ length: folding.folds + Number(rolls) }, (_, fold) => indicesOf(foldOf, fold));
  const runs = rolls ? members : [...members, ...members.slice(0, -2)];
  const order = new Uint32Array(runs.reduce((count, { length }) => count + length, 0));
  const starts = [0];
  for (const run of runs) {
    order.set(run, starts[starts.length - 1]);
    starts.push(starts[starts.length - 1] + run.length);
  }
  const along = bitsAtPlaces({ ...examples.places, first: 0 }, (place) => place);
  const edges = starts.map((row) => ({ row, place: examples.places.first + (row > 0 ? along[order[row - 1]] : 0) }));
  const rows = reordered(examples, order, along);
  return { rows, fitted: balanced(rows, balance), edges, rolls, validation: balanced(splits[VALIDATION], balance) };
}

export const foldStage: Stage<ExampleSets, { folding: Folding; balance: Balance }, FoldedSets> = {
  name: "tuning-folds",
  keepsInput: true,
  apply: (sets, { folding, balance }, { index }) => foldSets(sets, folding, balance, index),
};

/** Its training rows are those outside the fold, or before it, and its test rows are the fold. */
export function viewOf({ rows, fitted, edges, rolls, validation }: FoldedSets, fold: number): ExampleSets {
  const folds = (edges.length + 1) / 2;
  const [held, from] = rolls ? [fold + 1, 0] : [fold, (fold + 1) % folds];
  const training = sliced(fitted, edges[from], edges[rolls ? held : from + folds - 1].row);
  return { splits: [training, validation, sliced(rows, edges[held], edges[held + 1].row)], notices: new Map() };
}

export const viewStage: Stage<FoldedSets, number, ExampleSets> = {
  name: "tuning-view",
  keepsInput: true,
  apply: viewOf,
};
