/**
 * A block's values of the terms that stand for a blend of several. A blend is a small difference of large parts, so it
 * is taken row by row, before any sum over rows can round it away.
 */
import type { Features } from "../../examples/examples.ts";
import { type Address, BLOCK_ROWS, type Workspace } from "../../kernels/workspace.ts";
import type { Blend } from "../../solvers/mixing.ts";
import type { Coordinates } from "./scaling.ts";
import { FIRST_NUMERIC, INTERCEPT, termsOfLevels } from "./terms.ts";

interface Column {
  readonly term: number;
  /** In place of the term's (x - centre). */
  readonly values: Address;
  /** Where a numeric source's values are, and what to multiply them by. */
  readonly parts: { values: Address; scale: number }[];
  /** The same for levels, by term, or nothing if it has none. */
  readonly levelScales?: Float64Array;
}

export class BlendBlock {
  readonly columns: readonly Column[];
  /** For each numeric term that is a source, where its (x - centre) is. */
  readonly #sources = new Map<number, Address>();
  readonly #levelTerms: Int32Array[];

  constructor(
    private readonly workspace: Workspace,
    private readonly features: Features,
    private readonly coordinates: Coordinates,
    blends: readonly Blend[],
  ) {
    const { terms, factors } = coordinates;
    this.#levelTerms = features.categorical.map(({ levels }, column) => termsOfLevels(levels, terms.levelRuns[column]));
    this.columns = blends.map(({ index, sources, shares }) => {
      const parts: Column["parts"] = [];
      const levelScales = sources.some((term) => term >= terms.plainCount) ? new Float64Array(terms.count) : undefined;
      for (const [at, term] of sources.entries()) {
        const scale = shares[at] * (factors[term] / factors[index]);
        if (levelScales && term >= terms.plainCount) levelScales[term] = scale;
        else parts.push({ values: this.#sourceOf(term), scale });
      }
      return { term: index, values: workspace.allocate(8 * BLOCK_ROWS), parts, levelScales };
    });
  }

  #sourceOf(term: number): Address {
    const address = this.#sources.get(term) ?? this.workspace.allocate(8 * BLOCK_ROWS);
    this.#sources.set(term, address);
    return address;
  }

  load(first: number, rows: number): void {
    const { workspace, features } = this;
    this.#loadSources(first, rows);
    for (const { values, parts, levelScales } of this.columns) {
      const sums = workspace.doubles(values, rows).fill(0);
      for (const part of parts) workspace.kernels.addScaled(values, part.values, 0, part.scale, rows);
      if (!levelScales) continue;
      for (const [column, { codes }] of features.categorical.entries()) {
        const terms = this.#levelTerms[column];
        for (let i = 0; i < rows; i++) {
          const term = terms[codes[first + i]];
          if (term >= 0) sums[i] += levelScales[term];
        }
      }
    }
  }

  #loadSources(first: number, rows: number): void {
    const [{ numeric, sparse }, { centres }, { f64 }] = [this.features, this.coordinates, this.workspace];
    for (const [term, address] of this.#sources) {
      const out = this.workspace.doubles(address, rows).fill(term === INTERCEPT ? 1 : -centres[term]);
      if (term === INTERCEPT || sparse) continue;
      const { codes, values } = numeric[term - FIRST_NUMERIC];
      for (let i = 0; i < rows; i++) out[i] += values[codes ? codes[first + i] : first + i];
    }
    if (!sparse) return;
    for (let i = 0; i < rows; i++) {
      for (let at = sparse.starts[first + i]; at < sparse.starts[first + i + 1]; at++) {
        const address = this.#sources.get(FIRST_NUMERIC + sparse.features[at]);
        if (address !== undefined) f64[address / 8 + i] += sparse.values[at];
      }
    }
  }
}
