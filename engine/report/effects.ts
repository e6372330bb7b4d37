/** A linear model's coefficients, grouped by the columns that they come from. */

import type { FeatureSchema } from "../examples/examples.ts";
import type { LinearInsight } from "../learners/trainer.ts";
import { total } from "../passes/sums.ts";
import type { Step } from "../steps/step.ts";
import type { EffectCurve, Effects, LevelEffects, NumericEffect, RankedLevels } from "./content.ts";
import { type Origin, originsAfter } from "./origins.ts";

const MOST_MARGINS = 20;
const MOST_NUMERIC = 30;
const MOST_PLOTS = 24;
const LEVELS_AT_EACH_END = 10;
/** A level is rare with less than 1% of the rows, and less than this part of an equal share. */
const RARE = 0.5;
const CURVE_POINTS = 121;

interface Group {
  column: string;
  members: { feature: number; origin: Origin }[];
  range: readonly [number, number];
  period?: number;
}

export function effectsOf(insight: LinearInsight, features: FeatureSchema, steps: readonly Step[]): Effects[] {
  const groups = curvedGroups(insight, features, steps);
  const inCurves = new Set(groups.flatMap(({ members }) => members.map(({ feature }) => feature)));
  return insight.margins.slice(0, MOST_MARGINS).map(({ of, intercept, coefficients }) => {
    const numeric = features.numeric
      .map(
        (feature, at): NumericEffect => ({
          feature,
          coefficient: coefficients[at],
          size: coefficients[at] * insight.deviations[at],
        }),
      )
      .filter((_, at) => !inCurves.has(at));
    const curves = groups.map((group) => curveOf(group, coefficients, insight, features));
    let first = features.numeric.length;
    const categorical = features.categorical.map((column) => {
      const own = (values: ArrayLike<number>): number[] => column.levels.slice(1).map((_, at) => values[first + at]);
      const effects = levelEffects(column, own(coefficients), own(insight.means));
      first += column.levels.length - 1;
      return effects;
    });
    return {
      of,
      intercept,
      count: coefficients.length,
      zeros: coefficients.filter((coefficient) => coefficient === 0).length,
      numeric: largest(numeric, MOST_NUMERIC, ({ size }) => Math.abs(size)),
      curves: largest(curves, MOST_PLOTS, ({ points }) => Math.max(...points.map(([, effect]) => Math.abs(effect)))),
      categorical: largest(
        categorical,
        MOST_PLOTS,
        ({ all: { shown } }) => shown[0].coefficient - shown[shown.length - 1].coefficient,
      ),
    };
  });
}

/** All of them in their own order, if they are few enough. */
function largest<Item>(items: Item[], most: number, sizeOf: (item: Item) => number): { shown: Item[]; count: number } {
  const shown = items.length <= most ? items : items.toSorted((a, b) => sizeOf(b) - sizeOf(a)).slice(0, most);
  return { shown, count: items.length };
}

/** The columns that have a polynomial or cyclic term, and whose range is known. */
function curvedGroups({ lows, highs }: LinearInsight, { numeric }: FeatureSchema, steps: readonly Step[]): Group[] {
  if (!steps.some(({ kind }) => kind === "polynomial" || kind === "cyclic")) return [];
  const originOf = originsAfter(steps);
  const bySource = new Map<Origin["source"], Group["members"]>();
  for (const [feature, name] of numeric.entries()) {
    const origin = originOf(name);
    bySource.set(origin.source, [...(bySource.get(origin.source) ?? []), { feature, origin }]);
  }
  return [...bySource].flatMap(([{ name: column }, members]) => {
    if (members.every(({ origin }) => origin.toSource)) return [];
    const [seen] = members.flatMap(({ feature, origin: { toSource } }) =>
      toSource ? [[toSource(lows[feature]), toSource(highs[feature])] as const] : [],
    );
    const cycle = members.find(({ origin }) => origin.cycle)?.origin.cycle;
    const range = seen ?? cycle;
    return range && range[1] > range[0] ? [{ column, members, range, period: cycle && cycle[1] - cycle[0] }] : [];
  });
}

function curveOf(
  { column, members, range: [low, high], period }: Group,
  coefficients: readonly number[],
  { means }: LinearInsight,
  { numeric }: FeatureSchema,
): EffectCurve {
  // A column that runs through many periods needs points for each.
  const count = Math.min(
    20 * CURVE_POINTS,
    Math.max(CURVE_POINTS, Math.ceil((16 * (high - low)) / (period ?? Infinity))),
  );
  const points = Array.from({ length: count }, (_, at): [number, number] => {
    const x = low + ((high - low) * at) / (count - 1);
    return [
      x,
      total(members.map(({ feature, origin }) => coefficients[feature] * (origin.fromSource(x) - means[feature]))),
    ];
  });
  return { column, terms: members.map(({ feature }) => numeric[feature]), points, period };
}

function levelEffects(
  { column, levels }: FeatureSchema["categorical"][number],
  coefficients: readonly number[],
  shares: readonly number[],
): LevelEffects {
  const referenceShare = Math.max(0, 1 - total(shares));
  const ranked = levels
    .map((level, at) => {
      const share = shares[at] ?? referenceShare;
      return { level, coefficient: coefficients[at] ?? 0, share, isRare: share < Math.min(0.01, RARE / levels.length) };
    })
    .sort((a, b) => b.coefficient - a.coefficient);
  const common = ranked.filter(({ isRare }) => !isRare);
  const isWorthIt =
    ranked.length > 2 * LEVELS_AT_EACH_END && common.length < ranked.length && common.length >= LEVELS_AT_EACH_END;
  return {
    column,
    reference: levels[levels.length - 1],
    all: endsOf(ranked),
    common: isWorthIt ? endsOf(common) : undefined,
  };
}

function endsOf(ranked: RankedLevels["shown"]): RankedLevels {
  const shown = ranked.toSpliced(LEVELS_AT_EACH_END, Math.max(0, ranked.length - 2 * LEVELS_AT_EACH_END));
  return { count: ranked.length, shown };
}
