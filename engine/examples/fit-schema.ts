/** Finds the levels and classes of the training rows and numbers them, as Spark's StringIndexer would. */

import { toText } from "../columns/coding.ts";
import { type ColumnType, compareText } from "../columns/column.ts";
import { columnOf, dropMarked, type Frame, levelCounts, markEntries, roleCounts } from "../columns/frame.ts";
import { mergeNotices, type Notices, warningsFrom } from "../columns/notices.ts";
import { counted, KeelfitError, quote, withCommas } from "../errors.ts";
import type { Dataset, DriverContext } from "../passes/contract.ts";
import { addCounts, mergingPass } from "../passes/sums.ts";
import type { FoundClasses } from "./classes.ts";
import { addClass } from "./classes.ts";
import type { ExampleSchema } from "./examples.ts";
import { LABEL_KINDS } from "./labels.ts";
import type { Roles } from "./roles.ts";

const MAX_LEVELS = 2_000_000;

type LabelledRoles = Roles & { label: string };

interface LevelCounts {
  trainingRows: number;
  /** Training rows of positive weight. */
  weightyRows: number;
  heldOutRows: number;
  labelType: ColumnType;
  /** Those that have a row of positive weight. */
  classes: FoundClasses;
  levels: Map<string, number>[];
  notices: Notices;
}

export const levelCountsPass = mergingPass<Frame, LabelledRoles, LevelCounts>(
  "level-counts",
  ({ data: frame }, { label, task, weight, categorical }) => {
    const weighty = { ...frame, roles: frame.roles.slice() };
    if (weight !== null) {
      const weights = columnOf(frame, weight);
      dropMarked(
        weighty.roles,
        weights,
        markEntries(weights, (value) => value === 0),
      );
    }
    const column = columnOf(frame, label);
    const classes = LABEL_KINDS[task].classesIn(weighty, column);
    const [weightyRows] = roleCounts(weighty.roles);
    const [trainingRows, validationRows, testRows] = roleCounts(frame.roles);
    const heldOutRows = validationRows + testRows;
    const levels = categorical.map((name) => levelCounts(frame, toText(columnOf(frame, name))));
    const notices = mergeNotices(new Map(), frame.notices);
    return { trainingRows, weightyRows, heldOutRows, labelType: column.type, classes, levels, notices };
  },
  (left, right) => {
    for (const [level, spelling] of right.classes) addClass(left.classes, level, spelling);
    return {
      ...left,
      trainingRows: left.trainingRows + right.trainingRows,
      weightyRows: left.weightyRows + right.weightyRows,
      heldOutRows: left.heldOutRows + right.heldOutRows,
      // Past the limit the job fails whatever else is counted, so the maps need not grow.
      levels: left.levels.map((counts, i) => (counts.size > MAX_LEVELS ? counts : addCounts(counts, right.levels[i]))),
      notices: mergeNotices(left.notices, right.notices),
    };
  },
);

export async function fitSchema(
  { cluster, warn }: DriverContext,
  frames: Dataset<Frame>,
  roles: LabelledRoles,
  positiveLabel: string | undefined,
  rowsRead: number,
): Promise<ExampleSchema> {
  const { label, task, weight, numeric, keepsNulls, offset } = roles;
  const counts = await cluster.run(levelCountsPass, frames, roles);
  if (counts.weightyRows === 0) throw emptyTrainingSet(counts, rowsRead);
  const categorical = roles.categorical.map((column, i) => {
    if (counts.levels[i].size > MAX_LEVELS) {
      const what = `Categorical feature ${quote(column)} has more than ${withCommas(MAX_LEVELS)} levels`;
      throw new KeelfitError("data", `${what}. Leave it out if it is an identifier, or derive a coarser column.`);
    }
    const ranked = [...counts.levels[i]].sort((a, b) => b[1] - a[1] || compareText(a[0], b[0]));
    return { column, levels: ranked.map(([level]) => level) };
  });
  const classes = LABEL_KINDS[task].classesFrom(counts.classes, label, positiveLabel, warn);
  return {
    features: { numeric: [...numeric], categorical, ...(keepsNulls && { nulls: "keep" }), ...(offset && { offset }) },
    label: { column: label, type: counts.labelType, classes },
    weight,
  };
}

function emptyTrainingSet({ trainingRows, heldOutRows, notices }: LevelCounts, rowsRead: number): KeelfitError {
  const read = `The training set is empty: of ${counted(rowsRead, "row")} read`;
  if (trainingRows > 0) return new KeelfitError("data", `${read}, every training row has weight 0. Check spec.weight.`);
  if (heldOutRows > 0) {
    return new KeelfitError("data", `${read}, the split holds out all that are usable. Raise split.train.`);
  }
  const reasons = warningsFrom(notices).map((warning) => ` ${warning}`);
  const remedy = notices.has("unmatched")
    ? "Check that both tables write their keys alike."
    : "Loosen the filter and dropNulls steps, fill the nulls, or set features.nulls to keep.";
  return new KeelfitError("data", `${read}, none is left after the steps.${reasons.join("")} ${remedy}`);
}
