/** A tree as nested rules, in the data's own names. */

import { counted, KeelfitError } from "../../errors.ts";
import type { ExampleSchema } from "../../examples/examples.ts";
import type { Rule, View } from "../view.ts";
import type { Forest } from "./schema.ts";
import { nodesOf, outputCount } from "./stored-tree.ts";

export function rulesOf({ trees }: Forest, schema: ExampleSchema, index = 0): View {
  const tree = trees[index];
  if (!tree) {
    throw new KeelfitError(
      "usage",
      `There is no tree ${index}: the model has ${counted(trees.length, "tree")}, numbered from 0.`,
    );
  }
  const { numeric, categorical, nulls } = schema.features;
  const { classes } = schema.label;
  const nodes = nodesOf(tree, schema);

  const ruleAt = (at: number): Rule => {
    const node = nodes[at];
    if (node.kind === "leaf") {
      const values = tree.values.slice(node.firstValue, node.firstValue + outputCount(schema));
      if (classes.length === 0) return { prediction: values[0], weight: node.weight };
      const probabilities = classes.length === 2 ? [1 - values[0], values[0]] : values;
      return {
        prediction: classes[probabilities.indexOf(Math.max(...probabilities))].spelling,
        probabilities,
        weight: node.weight,
      };
    }
    const branches = { yes: ruleAt(node.left), no: ruleAt(node.left + 1) };
    if (node.kind === "numeric") {
      return {
        feature: numeric[node.feature],
        atMost: node.threshold,
        ...(nulls && { orNull: node.nullsLeft }),
        ...branches,
      };
    }
    const { column, levels } = categorical[node.feature - numeric.length];
    return { feature: column, in: node.levels.map((level) => levels[level]), ...branches };
  };
  return { kind: "tree", tree: index, trees: trees.length, rule: ruleAt(0) };
}
