/** A tree as a CASE. */
import type { ExampleSchema } from "../../examples/examples.ts";
import { type Node, nodesOf, type StoredTree } from "../../learners/trees/stored-tree.ts";
import type { Dialect } from "./dialects.ts";

/** Each split's larger side goes on in the same CASE, so that even the deepest tree nests only log2(leaves) times. */
export function treeSql(
  dialect: Dialect,
  tree: StoredTree,
  schema: ExampleSchema,
  featureAt: (feature: number) => string,
): string {
  const nodes = nodesOf(tree, schema);
  const sizes = new Int32Array(nodes.length);
  for (let at = nodes.length - 1; at >= 0; at--) {
    const node = nodes[at];
    sizes[at] = node.kind === "leaf" ? 1 : sizes[node.left] + sizes[node.left + 1];
  }
  const conditionOf = (node: Exclude<Node, { kind: "leaf" }>, isLeft: boolean): string => {
    const value = featureAt(node.feature);
    if (node.kind === "categorical") return `${isLeft ? "" : "NOT "}${membership(dialect, value, node.levels)}`;
    const comparison = `${value} ${isLeft ? "<=" : ">"} ${dialect.double(node.threshold)}`;
    return schema.features.nulls && node.nullsLeft === isLeft ? `${comparison} OR ${value} IS NULL` : comparison;
  };
  const from = (start: number): string => {
    const whens: string[] = [];
    let node = nodes[start];
    while (node.kind !== "leaf") {
      const isLeft = sizes[node.left] <= sizes[node.left + 1];
      whens.push(`WHEN ${conditionOf(node, isLeft)} THEN ${from(node.left + Number(!isLeft))}`);
      node = nodes[node.left + Number(isLeft)];
    }
    const leaf = dialect.double(tree.values[node.firstValue]);
    return whens.length > 0 ? `CASE ${whens.join(" ")} ELSE ${leaf} END` : leaf;
  };
  return from(0);
}

/** Planners spend far longer on each item of a list than on each character of a text. */
function membership(dialect: Dialect, index: string, levels: readonly number[]): string {
  if (levels.length === 0) return "false";
  const length = 1 + levels.reduce((most, level) => Math.max(most, level));
  if (levels.length < 5 || length > 64 * levels.length) return dialect.among(index, levels.map(String));
  const marks = Array(length).fill(0);
  for (const level of levels) marks[level] = 1;
  return `substr('${marks.join("")}', ${index} + 1, 1) = '1'`;
}
