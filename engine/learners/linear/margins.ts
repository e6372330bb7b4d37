/** margin = intercept + each feature's part, added in the model's order however the columns are stored. */

import type { Codes } from "../../columns/column.ts";
import type { FeatureSchema, Features } from "../../examples/examples.ts";
import { Block } from "../../kernels/block.ts";
import { SparseBlock } from "../../kernels/sparse-block.ts";
import { type Address, BLOCK_ROWS, borrowWorkspace, type Workspace } from "../../kernels/workspace.ts";
import type { RowValues } from "../learner.ts";
import type { View } from "../view.ts";
import type { Margin } from "./schema.ts";
import { FIRST_NUMERIC, termNames, termsOf, termsOfLevels } from "./terms.ts";

export interface CompiledMargin {
  intercept: number;
  coefficients: Float64Array;
}

export function compileMargins(margins: readonly Margin[]): CompiledMargin[] {
  return margins.map(({ intercept, coefficients }) => ({ intercept, coefficients: new Float64Array(coefficients) }));
}

/** A feature as a table of its part for each dictionary entry and margin, or as plain values. */
type Part = { coded: number; tables: Address; entries: number } | { dense: number; feature: number };

/** A model's margins over some rows, a block at a time. */
export class MarginTables {
  readonly #parts: Part[];
  readonly #block: Block;
  readonly #sparse?: { block: SparseBlock; coefficients: Address[] };

  constructor(
    private readonly workspace: Workspace,
    private readonly margins: readonly CompiledMargin[],
    schema: FeatureSchema,
    private readonly features: Features,
  ) {
    const codings = new Map<Codes, number>();
    const dense: Float64Array[] = [];
    const tabulate = (
      codes: Codes,
      entries: number,
      partOf: (coefficients: Float64Array, entry: number) => number,
    ): Part => {
      const tables = workspace.allocate(8 * entries * margins.length);
      const cells = workspace.doubles(tables, entries * margins.length);
      for (const [k, { coefficients }] of margins.entries()) {
        for (let entry = 0; entry < entries; entry++) cells[k * entries + entry] = partOf(coefficients, entry);
      }
      if (!codings.has(codes)) codings.set(codes, codings.size);
      return { coded: codings.get(codes) as number, tables, entries };
    };
    const { levelRuns } = termsOf(schema);
    this.#parts = [
      ...features.numeric.map(({ codes, values }, feature): Part => {
        if (!codes) return { dense: dense.push(values) - 1, feature };
        return tabulate(codes, values.length, (coefficients, entry) => coefficients[feature] * values[entry]);
      }),
      ...features.categorical.map(({ codes, levels }, column) => {
        const terms = termsOfLevels(levels, levelRuns[column]);
        return tabulate(codes, terms.length, (coefficients, entry) =>
          terms[entry] < 0 ? 0 : coefficients[terms[entry] - FIRST_NUMERIC],
        );
      }),
    ];
    this.#block = new Block(
      workspace,
      [...codings.keys()].map((codes) => ({ codes, table: 0 })),
      dense,
    );
    this.#sparse = features.sparse && {
      block: new SparseBlock(workspace, features.sparse),
      coefficients: margins.map(({ coefficients }) => workspace.copy(coefficients)),
    };
  }

  /** For each block, writes BLOCK_ROWS for each margin in turn at `out`, and then calls `use`. */
  forEachBlock(out: Address, use: (first: number, count: number) => void): void {
    const { workspace, features } = this;
    const [block, sparse] = [this.#block, this.#sparse];
    const { kernels } = workspace;
    for (let first = 0; first < features.rows; first += block.capacity) {
      const count = Math.min(block.capacity, features.rows - first);
      block.load(first, count);
      sparse?.block.load(first, count);
      for (const [k, { intercept, coefficients }] of this.margins.entries()) {
        const sums = workspace.doubles(out + 8 * BLOCK_ROWS * k, count).fill(intercept).byteOffset;
        sparse?.block.run(kernels.sparseProducts, sums, sparse.coefficients[k]);
        for (const part of this.#parts) {
          if ("dense" in part)
            kernels.addScaled(sums, block.valuesOf(part.dense), 0, coefficients[part.feature], count);
          else kernels.gather(sums, block.cellsOf(part.coded), 1, part.tables + 8 * part.entries * k, count);
        }
      }
      use(first, count);
    }
  }
}

/** For each margin, its value in each row. */
export function computeMargins(
  margins: readonly CompiledMargin[],
  schema: FeatureSchema,
  features: Features,
): Float64Array[] {
  const workspace = borrowWorkspace();
  const out = workspace.allocate(8 * BLOCK_ROWS * margins.length);
  const columns = margins.map(() => new Float64Array(features.rows));
  new MarginTables(workspace, margins, schema, features).forEachBlock(out, (first, count) => {
    for (const [k, column] of columns.entries()) column.set(workspace.doubles(out + 8 * BLOCK_ROWS * k, count), first);
  });
  return columns;
}

/** Gives the very bits that `computeMargins` does. */
export function oneRowMargins(
  margins: readonly Margin[],
  schema: FeatureSchema,
): (values: RowValues) => Float64Array[] {
  const [{ levelRuns }, numeric] = [termsOf(schema), schema.numeric.length];
  return (values) =>
    margins.map(({ intercept, coefficients }) => {
      let margin = intercept;
      for (let feature = 0; feature < numeric; feature++) margin += coefficients[feature] * values[feature];
      for (const [column, { first, count }] of levelRuns.entries()) {
        const level = values[numeric + column];
        if (level < count) margin += coefficients[first + level - FIRST_NUMERIC];
      }
      return new Float64Array(1).fill(margin);
    });
}

export function mismatchOf(
  margins: readonly Margin[],
  schema: FeatureSchema,
  means?: readonly number[],
): string | undefined {
  const expected = termsOf(schema).count - FIRST_NUMERIC;
  if (margins.some(({ coefficients }) => coefficients.length !== expected))
    return "its coefficients do not match its features";
  return means && means.length !== expected ? "its means do not match its features" : undefined;
}

export function viewOf(
  margins: readonly Margin[],
  schema: FeatureSchema,
  headings: readonly string[] = ["coefficient"],
): View {
  const columns = margins.map(({ intercept, coefficients }) => [intercept, ...coefficients]);
  const rows = termNames(schema).map((name, term) => [name, ...columns.map((column) => column[term])]);
  return { kind: "table", table: [["feature", ...headings], ...rows] };
}
