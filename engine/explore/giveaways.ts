/** Features that alone nearly give the label away, as one does that was recorded after it. */
import { decodeNumbers } from "../columns/coding.ts";
import { TRAIN } from "../columns/frame.ts";
import { listOf, quote } from "../errors.ts";
import { type Examples, featureNames } from "../examples/examples.ts";
import { gather } from "../examples/gather.ts";
import type { TrainingSet } from "../learners/trainer.ts";
import type { Cluster } from "../passes/contract.ts";
import { total } from "../passes/sums.ts";
import { shuffleOf } from "../random.ts";

const [LEAST_ROWS, MOST_ROWS, MOST_CELLS] = [50, 5000, 500_000];
/** Of the label's variation, the most that such a feature leaves. */
const MOST_LEFT = 0.03;
/** Fewer changes of class between rows in no order could be gone by chance. */
const LEAST_CHANGES = 15;

/** A warning, if there are any. Among rows in order of such a feature, neighbours have all but the same label. */
export async function giveawaysIn(
  cluster: Cluster,
  { examples, schema, rows, isSparse }: TrainingSet,
): Promise<string[]> {
  const names = featureNames(schema.features);
  if (isSparse || rows < LEAST_ROWS) return [];
  const wanted = Math.max(4 * LEAST_ROWS, Math.min(MOST_ROWS, MOST_CELLS / names.length));
  const sample = await gather(cluster, examples, { split: TRAIN, chances: [wanted / rows] });
  // Rows of one value keep this order, and not the data's, which may be that of the label.
  const shuffle = shuffleOf(sample.rows, 0);
  const shuffled = Array.from({ length: sample.rows }, (_, row) => shuffle(row));
  const byChance = variationAlong(shuffled, sample);
  if (!sample.targets && byChance < LEAST_CHANGES) return [];
  const keys = [
    ...sample.numeric.map((column) =>
      decodeNumbers(column).map((value) => (Number.isNaN(value) ? Number.MAX_VALUE : value)),
    ),
    ...sample.categorical.map(({ codes }) => codes),
  ];
  const isGiveaway = (_: string, at: number): boolean =>
    variationAlong(
      shuffled.toSorted((a, b) => keys[at][a] - keys[at][b]),
      sample,
    ) <
    MOST_LEFT * byChance;
  const found = names.filter(isGiveaway).map(quote);
  if (found.length === 0) return [];
  const subject = found.length > 1 ? `Each of the features ${listOf(found, 5)}` : `The feature ${found[0]}`;
  return [
    `${subject} alone nearly gives away ${quote(schema.label.column)}. If it will not be known when you predict, leave it out.`,
  ];
}

function variationAlong(order: readonly number[], { targets, classes }: Examples): number {
  return total(
    order
      .slice(1)
      .map((row, at) =>
        targets ? (targets[row] - targets[order[at]]) ** 2 : Number(classes[row] !== classes[order[at]]),
      ),
  );
}
