import { columnKey, compareText } from "../../columns/column.ts";
import { KeelfitError, listOf, quote } from "../../errors.ts";
import type { ExampleSchema } from "../../examples/examples.ts";
import type { Direction } from "../trees/criterion.ts";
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
