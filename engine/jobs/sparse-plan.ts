/** Which numeric features go from LIBSVM files or Spark ML vectors to the learner as sparse rows, and never become columns. */

import { columnKey } from "../columns/column.ts";
import { isVector } from "../columns/shape.ts";
import type { Roles } from "../examples/roles.ts";
import { type LearnerName, learnerNamed } from "../learners/learners.ts";
import { indexOfColumn, type SparseRequest } from "../sources/format.ts";
import type { Input } from "../sources/input.ts";
import { type EvenList, itemNamed } from "../sources/lists.ts";
import { namesIn } from "../sources/names.ts";
import { namedBy, type Plan } from "../steps/plan.ts";
import type { Step, UnfittedStep } from "../steps/step.ts";

/** With fewer, columns cost little, and coding them may well be quicker. */
const LEAST_FEATURES = 256;

export interface SparsePlan {
  sparse?: SparseRequest;
  /** The features that are sparse. */
  names: string[];
  /** What is left to read as columns, and to check. */
  needs: Plan<unknown>["needs"];
  roles: Roles;
}

/** @param vector The column that holds the features, if they are not those of LIBSVM files. */
export function isSparse({ main, join }: Input, features: number, vector?: string): boolean {
  const isPlain = !join && !main.options.nullValues?.length;
  const holdsThem = ({ format, inspected }: Input["main"]["partitions"][number]): boolean =>
    vector === undefined ? format === "libsvm" : isVector(namesIn(inspected).find(vector)?.shape);
  return isPlain && features >= LEAST_FEATURES && main.partitions.every(holdsThem);
}

export function planSparse(
  input: Input,
  lists: readonly EvenList[],
  { steps, needs }: Plan<Step | UnfittedStep>,
  roles: Roles,
  learner: LearnerName,
): SparsePlan {
  const asColumns = { names: [], needs, roles };
  const [vector] = lists
    .filter(({ name, length }) => isSparse(input, length, name))
    .sort((a, b) => b.length - a.length);
  if (!isSparse(input, roles.numeric.length, vector?.name) || !learnerNamed(learner).takesSparse) return asColumns;

  const { reads, writes } = namedBy(steps);
  const indexOf = (name: string): number | undefined =>
    vector ? itemNamed(name, [vector])?.index : indexOfColumn(name);
  const otherUses = [
    Object.keys(input.main.options.columns ?? {}),
    roles.label ?? [],
    roles.weight ?? [],
    roles.offset ?? [],
    needs.flatMap(({ name, uses }) => (uses.size > 1 ? name : [])),
    roles.categorical,
  ].flat();
  const taken = new Set([...otherUses, ...reads, ...writes].map(columnKey));
  const indices = roles.numeric.map((name) => (taken.has(columnKey(name)) ? undefined : indexOf(name)));
  const names = roles.numeric.filter((_, feature) => indices[feature] !== undefined);
  if (!isSparse(input, names.length, vector?.name)) return asColumns;

  const featureAt = new Int32Array(1 + indices.reduce<number>((most, index = 0) => Math.max(most, index), 0)).fill(-1);
  for (const [feature, index] of indices.entries()) if (index !== undefined) featureAt[index] = feature;
  const keys = new Set(names.map(columnKey));
  const others = [...indices.keys()].filter((feature) => indices[feature] === undefined);
  return {
    sparse: { featureAt, others, count: indices.length, vector: vector?.name, keepsNulls: roles.keepsNulls ?? false },
    names,
    needs: needs.filter(({ name, copy }) => copy || !keys.has(columnKey(name))),
    roles: { ...roles, numeric: others.map((feature) => roles.numeric[feature]) },
  };
}
