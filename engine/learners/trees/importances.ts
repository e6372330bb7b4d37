import { compareText } from "../../columns/column.ts";
import type { FeatureSchema } from "../../examples/examples.ts";
import type { Table } from "../../outputs/csv.ts";
import { total } from "../../passes/sums.ts";

/**
 * Spark's: each feature's share of the gains.
 * @param trees Each one's own.
 * @param scaled A forest's trees are scaled to 1 apart, and then averaged. Boosted ones are scaled together.
 */
export function importancesOf(
  trees: readonly ReadonlyMap<number, number>[],
  { numeric, categorical }: FeatureSchema,
  scaled: "apart" | "together",
): Table {
  const names = [...numeric, ...categorical.map(({ column }) => column)];
  const sums = new Float64Array(names.length);
  for (const importances of trees) {
    const whole = scaled === "apart" ? total(importances.values()) : 1;
    for (const [feature, gain] of importances) sums[feature] += gain / whole;
  }
  const whole = total(sums) || 1;
  const rows = names.map((name, feature) => ({ name, importance: sums[feature] / whole }));
  rows.sort((a, b) => b.importance - a.importance || compareText(a.name, b.name));
  return [["feature", "importance"], ...rows.map(({ name, importance }) => [name, importance])];
}
