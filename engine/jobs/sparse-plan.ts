/** Which numeric features go from LIBSVM files to the learner as sparse rows, and never become columns. */
import { columnKey } from "../columns/column.ts";
import type { LearnerName } from "../learners/schemas.ts";
import { scorerOf } from "../learners/scorers.ts";
import { indexOfColumn, type SparseRequest } from "../sources/format.ts";
import type { Input } from "../sources/input.ts";
import type { Plan } from "../steps/plan.ts";
import { flowOf, type Step, type UnfittedStep } from "../steps/step.ts";
import type { Roles } from "./prepare.ts";

/** With fewer, columns cost little, and coding them may well be quicker. */
const LEAST_FEATURES = 256;

export interface SparsePlan {
  sparse?: SparseRequest;
  /** The features that are sparse. */
  names: string[];
  /** What is left to read as columns, and to screen. */
  needs: Plan<unknown>["needs"];
  roles: Roles;
}

export function isSparse({ main, join }: Input, features: number): boolean {
  const isPlain = !join && !main.options.nullValues?.length;
  return isPlain && features >= LEAST_FEATURES && main.partitions.every(({ format }) => format === "libsvm");
}

export function planSparse(
  input: Input,
  { steps, needs }: Plan<Step | UnfittedStep>,
  roles: Roles,
  learner: LearnerName,
): SparsePlan {
  const asColumns = { names: [], needs, roles };
  if (!isSparse(input, roles.numeric.length) || !scorerOf({ learner }).takesSparse) return asColumns;

  const flows = steps.map(({ step }) => flowOf(step));
  const otherUses = [
    Object.keys(input.main.options.columns ?? {}),
    roles.label ?? [],
    roles.weight ?? [],
    roles.categorical,
  ].flat();
  const taken = new Set([...otherUses, ...flows.flatMap(({ reads, writes }) => [...reads, ...writes])].map(columnKey));
  const indices = roles.numeric.map((name) => (taken.has(columnKey(name)) ? undefined : indexOfColumn(name)));
  const names = roles.numeric.filter((_, feature) => indices[feature] !== undefined);
  if (!isSparse(input, names.length)) return asColumns;

  const featureAt = new Int32Array(1 + indices.reduce<number>((most, index = 0) => Math.max(most, index), 0)).fill(-1);
  for (const [feature, index] of indices.entries()) if (index !== undefined) featureAt[index] = feature;
  const keys = new Set(names.map(columnKey));
  const others = [...indices.keys()].filter((feature) => indices[feature] === undefined);
  return {
    sparse: { featureAt, others },
    names,
    needs: needs.filter(({ name, copy }) => copy || !keys.has(columnKey(name))),
    roles: { ...roles, numeric: others.map((feature) => roles.numeric[feature]) },
  };
}
