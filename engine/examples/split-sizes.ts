/** How many examples each split has. */
import { mergeNotices, type Notices } from "../columns/notices.ts";
import type { Dataset } from "../passes/contract.ts";
import { mergingPass } from "../passes/sums.ts";
import type { ExampleSets } from "./examples.ts";

export interface SplitSizes {
  /** In the order of SPLITS. */
  rows: number[];
  largestWeight: number;
  notices: Notices;
}

export interface CountedExamples {
  readonly examples: Dataset<ExampleSets>;
  readonly sizes: SplitSizes;
}

export const splitSizesPass = mergingPass<ExampleSets, null, SplitSizes>(
  "split-sizes",
  ({ data: { splits, notices } }) => ({
    rows: splits.map(({ rows }) => rows),
    largestWeight: Math.max(...splits.map(({ weights }) => weights?.reduce((a, b) => Math.max(a, b), 0) ?? 1)),
    notices: mergeNotices(new Map(), notices),
  }),
  (left, right) => ({
    rows: left.rows.map((rows, i) => rows + right.rows[i]),
    largestWeight: Math.max(left.largestWeight, right.largestWeight),
    notices: mergeNotices(left.notices, right.notices),
  }),
);
