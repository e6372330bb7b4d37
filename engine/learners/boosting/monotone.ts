import { columnKey, compareText } from "../../columns/column.ts";
import { KeelfitError, listOf, quote } from "../../errors.ts";
import type { ExampleSchema } from "../../examples/examples.ts";
import { type Bounds, type Direction, UNBOUNDED } from "../trees/criterion.ts";
import { type GrowingTree, ROOT } from "../trees/growing-tree.ts";
import type { BoostingParameters } from "./schema.ts";

const PLACE = "spec.model.gradientBoostedTrees.monotone";

/** For each numeric feature. */
export function directionsOf({ monotone = {} }: BoostingParameters, { features, label }: ExampleSchema): Direction[] {
  const directions = features.numeric.map((): Direction => 0);
  const numbers = new Map(features.numeric.map((name, feature) => [columnKey(name), feature]));
  for (const [name, way] of Object.entries(monotone).sort(([a], [b]) => compareText(a, b))) {
    if (label.classes.length > 2) {
      const problem = `${PLACE} needs one number to predict, and ${quote(label.column)} has ${label.classes.length} labels`;
      throw new KeelfitError("manifest", `${problem}. Leave it out, or derive a label of two values.`);
    }
    const feature = numbers.get(columnKey(name));
    if (feature === undefined) {
      const problem = `${quote(name)} in ${PLACE} is not among spec.features.numeric`;
      throw new KeelfitError(
        "manifest",
        `${problem}. Add it there, or name one of those: ${listOf(features.numeric)}.`,
      );
    }
    if (directions[feature]) throw new KeelfitError("manifest", `${PLACE} names ${quote(name)} twice. Keep one.`);
    directions[feature] = way === "increasing" ? 1 : -1;
  }
  return directions;
}

/**
 * For leaves whose steps are not the criterion's, and so were not bounded as they grew. The two sides of a split that has a
 * direction meet midway between their mean steps.
 */
export function keptInOrder(steps: ReadonlyMap<number, number>, tree: GrowingTree): Map<number, number> {
  const means = new Map(steps);
  const meanOf = (node: number): number => means.get(node) as number;
  for (const node of tree.nodes.reverse().filter((one) => tree.testOf(one))) {
    const left = tree.lefts[node];
    means.set(node, meanOf(left) + ((meanOf(left + 1) - meanOf(left)) * tree.weightOf(left + 1)) / tree.weightOf(node));
  }
  const kept = new Map<number, number>();
  const bound = (node: number, [low, high]: Bounds): void => {
    const clamped = (step: number): number => Math.min(high, Math.max(low, step));
    if (!tree.testOf(node)) {
      kept.set(node, clamped(meanOf(node)));
      return;
    }
    const [left, direction] = [tree.lefts[node], tree.directionOf(node)];
    const middle = clamped((meanOf(left) + meanOf(left + 1)) / 2);
    bound(left, [direction < 0 ? middle : low, direction > 0 ? middle : high]);
    bound(left + 1, [direction > 0 ? middle : low, direction < 0 ? middle : high]);
  };
  bound(ROOT, UNBOUNDED);
  return kept;
}
