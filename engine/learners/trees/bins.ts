/** Trees see a feature only as its bin: how many thresholds lie below its value, or its level's number. */
import { allocateCodes, type Codes } from "../../columns/column.ts";
import { type FeatureSchema, type Features, UNSEEN } from "../../examples/examples.ts";

export interface Binning {
  /** For each numeric feature, in rising order. A value equal to a threshold is in the bin below it. */
  readonly thresholds: readonly Float64Array[];
  /** For each feature. A categorical one's last bin is for unseen levels. */
  readonly binCounts: readonly number[];
  /** Whether a numeric feature's last bin is for nulls. */
  readonly keepsNulls: boolean;
}

/** Row i is in bin `bins[codes[i]]`. A coded feature keeps its codes, so binning it costs no memory. */
export interface BinnedColumn {
  readonly codes: Codes;
  readonly bins: Uint32Array;
}

export function binningOf(thresholds: readonly Float64Array[], { categorical, nulls }: FeatureSchema): Binning {
  const keepsNulls = nulls === "keep";
  const numeric = thresholds.map(({ length }) => length + (keepsNulls ? 2 : 1));
  return { thresholds, binCounts: [...numeric, ...categorical.map(({ levels }) => levels.length + 1)], keepsNulls };
}

export function binOf(thresholds: Float64Array, value: number): number {
  let below = 0;
  for (let step = 1 << (31 - Math.clz32(thresholds.length)); step > 0; step >>= 1) {
    if (below + step <= thresholds.length) below += step * Number(thresholds[below + step - 1] < value);
  }
  return below;
}

export function binColumns({ numeric, categorical }: Features, { thresholds, binCounts }: Binning): BinnedColumn[] {
  const numbers = numeric.map(({ codes, values }, feature): BinnedColumn => {
    const bins = codes ? new Uint32Array(values.length) : allocateCodes(values.length, binCounts[feature]);
    const nullBin = binCounts[feature] - 1;
    for (let i = 0; i < values.length; i++)
      bins[i] = Number.isNaN(values[i]) ? nullBin : binOf(thresholds[feature], values[i]);
    return codes
      ? { codes, bins: bins as Uint32Array }
      : { codes: bins, bins: new Uint32Array(binCounts[feature]).map((_, bin) => bin) };
  });
  const levels = categorical.map(({ codes, levels }, column): BinnedColumn => {
    const unseenBin = binCounts[numeric.length + column] - 1;
    return { codes, bins: Uint32Array.from(levels, (level) => (level === UNSEEN ? unseenBin : level)) };
  });
  return [...numbers, ...levels];
}
