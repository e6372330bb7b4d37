/**
 * Beyond a million rows, areas come from a histogram of ranks, cut finer wherever the order within a bin
 * could matter.
 */
import type { Refinement } from "./passes.ts";
import { type Bins, collectBins, sweep, withoutEmpty } from "./ranking.ts";

const BINS_PER_PASS = 1 << 16;
const MOST_RANGES = 1 << 10;

/**
 * The root of the summed squares of each bin's worst case. Rows within a narrow bin are in no
 * particular order, so bins' errors are independent, and 1e-5 is over five times this.
 */
const TOLERATED_ERROR = 2e-6;

export type Area = "areaUnderROC" | "areaUnderPR";

/** @param areas Those that must be right. */
export async function refineBins(
  histogram: Bins,
  areas: readonly Area[],
  cut: (refinement: Refinement) => Promise<Bins>,
): Promise<Bins> {
  let bins = withoutEmpty(histogram);
  for (let coarse = coarsest(bins, areas); coarse.length > 0; coarse = coarsest(bins, areas)) {
    const current = bins;
    const parts = Math.floor(BINS_PER_PASS / coarse.length);
    const finer = await cut({
      low: Float64Array.from(coarse, (bin) => current.low[bin]),
      high: Float64Array.from(coarse, (bin) => current.high[bin]),
      parts,
    });
    bins = collectBins(current.low.length + finer.low.length, (take) => {
      for (let [bin, range] = [0, 0]; bin < current.low.length; bin++) {
        if (bin !== coarse[range]) {
          take(current, bin);
          continue;
        }
        for (let part = 0; part < parts; part++) take(finer, range * parts + part);
        range++;
      }
    });
    // Only ranks that overflow can resist cutting.
    if (bins.low.length === current.low.length) break;
  }
  return bins;
}

/** The bins to cut next, in order. */
function coarsest(bins: Bins, areas: readonly Area[]): number[] {
  const [roc, pr] = [Number(areas.includes("areaUnderROC")), Number(areas.includes("areaUnderPR"))];
  const { truePositives, falsePositives, positives, negatives } = sweep(bins);
  const errors = bins.low.map((low, bin) => {
    const [positive, negative] = [bins.positive[bin], bins.negative[bin]];
    if (low === bins.high[bin] || positive === 0) return 0;
    const at = bins.low.length - bin;
    const [hitsAbove, missesAbove] = [truePositives[at] - positive, falsePositives[at] - negative];
    const bestPrecision = truePositives[at] / (truePositives[at] + missesAbove);
    const worstPrecision = hitsAbove + falsePositives[at] > 0 ? hitsAbove / (hitsAbove + falsePositives[at]) : 1;
    return (
      (positive / positives) * Math.max(roc * (negative / negatives / 2 || 0), pr * (bestPrecision - worstPrecision))
    );
  });
  if (errors.reduce((sum, error) => sum + error * error, 0) <= TOLERATED_ERROR ** 2) return [];
  const worst = [...errors.keys()].filter((bin) => errors[bin] > 0).sort((a, b) => errors[b] - errors[a] || a - b);
  return worst.slice(0, MOST_RANGES).sort((a, b) => a - b);
}
