/** Contributions in a sample of rows. */
import { decodeNumbers } from "../columns/coding.ts";
import type { Examples } from "../examples/examples.ts";
import { sliced } from "../examples/subsets.ts";
import { canBeExplained, explain, explainerOf } from "../explain/explainer.ts";
import type { Model } from "../model/model.ts";
import { total } from "../passes/sums.ts";
import type { Explanations } from "./content.ts";
import { originsAfter } from "./origins.ts";

const [MOST_COLUMNS, MOST_MARGINS] = [12, 10];
/** Rows times the nodes of trees, which is about a tenth of a second's work. */
const MOST_VISITS = 2e7;
const LEAST_ROWS = 10;

export function explanationsOf(model: Model, sample: Examples): Explanations | undefined {
  if (!canBeExplained(model)) return undefined;
  const explainer = explainerOf(model);
  const margins = explainer.margins.slice(0, MOST_MARGINS);
  const nodes = total(margins.flatMap(({ trees }) => trees.map(({ columns }) => columns.length)));
  const count = Math.min(sample.rows, Math.max(LEAST_ROWS, Math.floor(MOST_VISITS / nodes)));
  const rows = sliced(sample, { row: 0, place: 0 }, count);
  const explained = explain({ ...explainer, margins }, rows);
  const sizes = explainer.columns.map((_, at) =>
    total(explained.map(({ contributions }) => total(contributions[at].map(Math.abs)))),
  );
  const order = [...sizes.keys()].sort((a, b) => sizes[b] - sizes[a]);
  const [shown, others] = [order.slice(0, MOST_COLUMNS), order.slice(MOST_COLUMNS)];
  const values = shown.map((column) => valuesOf(model, rows, explainer.columnOf.indexOf(column)));
  const eachRow = <Item>(itemAt: (row: number) => Item): Item[] =>
    Array.from({ length: count }, (_, row) => itemAt(row));
  return {
    columns: shown.map((column) => explainer.columns[column]),
    others: others.length,
    values: eachRow((row) => values.map((own) => own[row])),
    margins: explained.map(({ baselines, contributions }, k) => ({
      label: explained.length > 1 ? model.label.classes[k].spelling : undefined,
      baselines: Array.from(baselines, brief),
      contributions: eachRow((row) => {
        const partOf = (column: number): number => contributions[column][row];
        return [...shown.map(partOf), total(others.map(partOf))].map(brief);
      }),
    })),
  };
}

/** A column that was standardized in place is given in its own units. */
function valuesOf({ features, steps }: Model, rows: Examples, feature: number): Explanations["values"][number] {
  const at = feature - features.numeric.length;
  if (at >= 0) {
    const { codes, levels } = rows.categorical[at];
    return Array.from(codes, (code) => features.categorical[at].levels[levels[code]] ?? "(unseen)");
  }
  const { source, toSource } = originsAfter(steps)(features.numeric[feature]);
  const restore = (source.name === features.numeric[feature] && toSource) || Number;
  return Array.from(decodeNumbers(rows.numeric[feature]), (value) =>
    Number.isNaN(value) ? null : brief(restore(value)),
  );
}

function brief(value: number): number {
  return Number(value.toPrecision(7));
}
