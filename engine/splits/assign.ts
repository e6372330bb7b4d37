/** The workers' side of a split by class, group, time or SQL: the counts that it needs, and then each row's role. */
import { columnOf, DROPPED, type Frame, levelCounts, TRAIN } from "../columns/frame.ts";
import { MAX_CLASSES } from "../examples/examples.ts";
import type { Stage } from "../passes/contract.ts";
import { addInto, mergingPass, perPartitionPass } from "../passes/sums.ts";
import { BLOCKS, positionsIn, type Strata } from "./dealing.ts";
import { type Rehearsed, TIME } from "./rehearsal.ts";

/** Times up to `value` are before it, but for that one itself if it is not included. */
export interface Cut {
  readonly value: number;
  readonly isIncluded: boolean;
}

export type Assignment =
  /** Rows keep the roles that they drew. */
  | { readonly kind: "drawn" }
  /** `edges` has, for each class, the positions at which its validation rows start, and its test rows. */
  | {
      readonly kind: "classes";
      readonly classes: readonly string[];
      readonly strata: Strata;
      readonly edges: number[][];
    }
  | { readonly kind: "blocks"; readonly roles: Uint8Array }
  /** Between the splits, and between the blocks of training rows that folds roll through. */
  | { readonly kind: "times"; readonly cuts: readonly Cut[]; readonly blockCuts: readonly Cut[] };

export const classCountsPass = perPartitionPass<Rehearsed, null, Map<string, number>>(
  "split-class-counts",
  ({ data }) => {
    const counts = data.classes ? levelCounts(data, data.classes) : [];
    // With more, the job fails.
    return new Map([...counts].slice(0, MAX_CLASSES + 1));
  },
);

/** For each class, or if they play no part for "", its rows in each block. */
export const blockCountsPass = mergingPass<Rehearsed, null, Map<string, Float64Array>>(
  "split-block-counts",
  ({ data: { roles, blocks, classes } }) => {
    const counts = new Map<string, Float64Array>();
    for (let row = 0; blocks && row < roles.length && counts.size <= MAX_CLASSES; row++) {
      if (roles[row] !== TRAIN) continue;
      const label = classes?.values[classes.codes[row]] ?? "";
      if (!counts.has(label)) counts.set(label, new Float64Array(BLOCKS));
      (counts.get(label) as Float64Array)[blocks[row]]++;
    }
    return counts;
  },
  (left, right) => {
    if (left.size > MAX_CLASSES) return left;
    for (const [label, counts] of right) left.set(label, addInto(counts, left.get(label) ?? new Float64Array(BLOCKS)));
    return left;
  },
);

export const assignStage: Stage<Rehearsed, Assignment, Frame> = {
  name: "split-assign",
  apply(rehearsed, assignment, { index }) {
    const { original, picked } = rehearsed;
    const { roles } = original;
    const roleOf = rolesUnder(assignment, rehearsed, index);
    for (let row = 0; row < roles.length; row++) if (roles[row] !== DROPPED) roles[row] = picked[row] || roleOf(row);
    if (assignment.kind !== "times") return { ...original, blocks: rehearsed.blocks };
    const times = columnOf(rehearsed, TIME).values as Float64Array;
    return { ...original, blocks: Uint16Array.from(times, (time) => cutsBefore(assignment.blockCuts, time)) };
  },
};

/** It must be asked of rows in their order. */
function rolesUnder(assignment: Assignment, rehearsed: Rehearsed, partition: number): (row: number) => number {
  const { original, roles, blocks = [], classes } = rehearsed;
  if (assignment.kind === "blocks") return (row) => assignment.roles[blocks[row]];
  if (assignment.kind === "times") {
    const times = columnOf(rehearsed, TIME).values as Float64Array;
    return (row) => cutsBefore(assignment.cuts, times[row]);
  }
  if (assignment.kind === "drawn" || !classes) return (row) => original.roles[row];
  const numbers = classes.values.map((label) => assignment.classes.indexOf(label ?? ""));
  const positionOf = positionsIn(assignment.strata, partition);
  return (row) => {
    if (roles[row] !== TRAIN) return original.roles[row];
    const k = numbers[classes.codes[row]];
    const position = positionOf(k);
    return Number(position >= assignment.edges[k][0]) + Number(position >= assignment.edges[k][1]);
  };
}

function cutsBefore(cuts: readonly Cut[], time: number): number {
  let count = 0;
  for (const { value, isIncluded } of cuts) count += Number(isIncluded ? time > value : time >= value);
  return count;
}
