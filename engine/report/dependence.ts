/** Partial dependence: the mean prediction for a sample of rows, as one column is set to each of some values in them all. */
import { decodeNumbers } from "../columns/coding.ts";
import type { Numbers } from "../columns/column.ts";
import { pickCodes } from "../columns/select.ts";
import { sortedNumbers } from "../columns/sort.ts";
import { type Examples, type Features, featureNames } from "../examples/examples.ts";
import type { CompiledModel } from "../learners/compiled.ts";
import { importancesIn, type Trained } from "../learners/trainer.ts";
import { total } from "../passes/sums.ts";
import type { Step } from "../steps/step.ts";
import { classifyWith } from "../tasks/classification/predictions.ts";
import { valuesFrom } from "../tasks/regression/predictions.ts";
import type { Dependence } from "./content.ts";
import { type Origin, originsAfter } from "./origins.ts";

const [POINTS, LEVELS] = [13, 8];
const [MOST_TRIED, MOST_SHOWN] = [12, 9];

export interface Explained {
  readonly model: CompiledModel;
  readonly trained: Trained<unknown>;
  readonly steps: readonly Step[];
}

/** A column, the values to give it, and the features of the sample for each. */
interface Sweep {
  readonly column: string;
  readonly values: (number | string)[];
  change(rows: Features, pointOf: Uint8Array): Features;
}

/** For the columns that move it most, in that order. */
export function dependenceOf(sample: Examples, explained: Explained): Dependence[] {
  const { model } = explained;
  const found = sweepsOf(sample, explained).map(({ column, values, change }): Dependence => {
    const rowOf = new Uint32Array(sample.rows * values.length).map((_, at) => at % sample.rows);
    const rows = change(
      repeated(sample, rowOf),
      Uint8Array.from(rowOf, (_, at) => at / sample.rows),
    );
    const predictions = sample.targets ? [valuesFrom(model, rows)] : classifyWith(model, rows).probabilities;
    const means = predictions
      .slice(predictions.length === 2 ? 1 : 0)
      .map((own) => values.map((_, at) => total(own.subarray(at * sample.rows, (at + 1) * sample.rows)) / sample.rows));
    return { column, values, means };
  });
  const reachOf = ({ means }: Dependence): number =>
    Math.max(...means.map((own) => Math.max(...own) - Math.min(...own)));
  return found
    .filter((one) => reachOf(one) > 0 && reachOf(one) < Infinity)
    .sort((a, b) => reachOf(b) - reachOf(a))
    .slice(0, MOST_SHOWN);
}

function repeated({ numeric, categorical, offsets }: Examples, rowOf: Uint32Array): Features {
  const own = new Uint16Array(rowOf);
  return {
    rows: rowOf.length,
    numeric: numeric.map(({ codes, values }) => ({ codes: codes ? pickCodes(codes, rowOf) : own, values })),
    categorical: categorical.map(({ codes, levels }) => ({ codes: pickCodes(codes, rowOf), levels })),
    offsets: offsets && Float64Array.from(rowOf, (row) => offsets[row]),
  };
}

/** A column's powers and its sine move with it. */
function sweepsOf(sample: Examples, explained: Explained): Sweep[] {
  const [{ numeric, categorical }, originOf] = [explained.model.schema.features, originsAfter(explained.steps)];
  const origins = numeric.map(originOf);
  const sweeps = new Map<unknown, Sweep>();
  for (const feature of byImportance(explained)) {
    const key = origins[feature]?.source ?? feature;
    if (sweeps.size >= MOST_TRIED || sweeps.has(key)) continue;
    const at = feature - numeric.length;
    const sweep = at < 0 ? numberSweep(origins[feature].source, origins, sample) : levelSweep(categorical[at], at);
    if (sweep) sweeps.set(key, sweep);
  }
  return [...sweeps.values()];
}

function numberSweep(source: Origin["source"], origins: readonly Origin[], sample: Examples): Sweep | undefined {
  const plain = origins.findIndex((origin) => origin.source === source && origin.toSource);
  const toSource = origins[plain]?.toSource;
  if (!toSource) return undefined;
  const rising = sortedNumbers(decodeNumbers(sample.numeric[plain]).map(toSource));
  const places = Array.from({ length: POINTS }, (_, at) =>
    Math.round((0.02 + (0.96 * at) / (POINTS - 1)) * (rising.length - 1)),
  );
  const values = [...new Set(places.map((place) => rising[place]))];
  const change: Sweep["change"] = (rows, codes) => ({
    ...rows,
    numeric: rows.numeric.map(
      (own, at): Numbers =>
        origins[at].source === source ? { codes, values: Float64Array.from(values, origins[at].fromSource) } : own,
    ),
  });
  return values.length > 1 ? { column: source.name, values, change } : undefined;
}

/** Through its commonest levels. */
function levelSweep({ column, levels }: { column: string; levels: string[] }, at: number): Sweep {
  const values = levels.slice(0, LEVELS);
  return {
    column,
    values,
    change: (rows, codes) => ({
      ...rows,
      categorical: rows.categorical.with(at, { codes, levels: Int32Array.from(values.keys()) }),
    }),
  };
}

/** The features' numbers. A learner that says nothing of them has them in their own order. */
function byImportance({ model, trained }: Explained): number[] {
  const [names, shares] = [featureNames(model.schema.features), importancesIn(trained, model.schema.features)];
  return [...names.keys()].sort((a, b) => (shares.get(names[b]) ?? 0) - (shares.get(names[a]) ?? 0));
}
