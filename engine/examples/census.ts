/** Finds the levels and classes of the training rows, and puts them in the contract's order. */
import { toText } from "../columns/coding.ts";
import { type Column, type ColumnType, compareText, spellingsOf } from "../columns/column.ts";
import {
  columnOf,
  dropMarked,
  type Frame,
  levelCounts,
  markEntries,
  roleCounts,
  trainingCounts,
} from "../columns/frame.ts";
import { mergeNotices, type Notices, warningsFrom } from "../columns/notices.ts";
import { counted, KeelfitError, listOf, quote, withCommas } from "../errors.ts";
import type { Dataset, DriverContext } from "../passes/contract.ts";
import { addCounts, mergingPass } from "../passes/sums.ts";
import { parseNumber } from "../sources/cells.ts";
import { type ExampleSchema, type LabelSchema, MAX_CLASSES } from "./examples.ts";
import type { Screening } from "./screen.ts";

const MAX_LEVELS = 2_000_000;
/** kubectl turns `positiveLabel: yes` into `true` before any server sees it. */
const YAML_BOOLEANS = new Map([
  ["true", /^(y|yes|on)$/i],
  ["false", /^(n|no|off)$/i],
]);

type Subjects = Omit<Screening, "skipBad" | "label"> & { label: string };

interface Census {
  trainingRows: number;
  /** Training rows of positive weight. */
  weightyRows: number;
  heldOutRows: number;
  labelType: ColumnType;
  /** The spelling of each class that has a row of positive weight. Of several spellings, the first in sort order. */
  classes: Map<string, string>;
  levels: Map<string, number>[];
  notices: Notices;
}

export const censusPass = mergingPass<Frame, Subjects, Census>(
  "census",
  ({ data: frame }, { label, regression, weight, categorical }) => {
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
    const classes = regression ? new Map() : classesIn(weighty, column);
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

function classesIn(frame: Frame, column: Column): Map<string, string> {
  const text = toText(column);
  const spellings = column.codes ? spellingsOf(column) : text.values;
  const classes = new Map<string, string>();
  for (const [entry, count] of trainingCounts(frame, text).entries()) {
    if (count > 0) addClass(classes, text.values[entry] as string, spellings[entry] as string);
  }
  return classes;
}

function addClass(classes: Map<string, string>, level: string, spelling: string): void {
  const known = classes.get(level);
  if (known === undefined ? classes.size <= MAX_CLASSES : spelling < known) classes.set(level, spelling);
}

export async function takeCensus(
  { cluster, warn }: DriverContext,
  frames: Dataset<Frame>,
  subjects: Subjects,
  positiveLabel: string | undefined,
  rowsRead: number,
): Promise<ExampleSchema> {
  const { label, regression, weight, numeric } = subjects;
  const census = await cluster.run(censusPass, frames, subjects);
  if (census.weightyRows === 0) throw emptyTrainingSet(census, rowsRead);
  const categorical = subjects.categorical.map((column, i) => {
    if (census.levels[i].size > MAX_LEVELS) {
      const what = `Categorical feature ${quote(column)} has more than ${withCommas(MAX_LEVELS)} levels`;
      throw new KeelfitError("data", `${what}. Leave it out if it is an identifier, or derive a coarser column.`);
    }
    const ranked = [...census.levels[i]].sort((a, b) => b[1] - a[1] || compareText(a[0], b[0]));
    return { column, levels: ranked.map(([level]) => level) };
  });
  if (census.classes.size > MAX_CLASSES) {
    const what = `The label ${quote(label)} has more than ${MAX_CLASSES} values, too many for a classifier`;
    throw new KeelfitError(
      "data",
      `${what}. If it is a quantity, use linearRegression, or a tree model with task: regression.`,
    );
  }
  const found = mergeCases(census.classes, label, warn);
  const classes = regression ? [] : orderClasses(found, label, positiveLabel);
  return {
    features: { numeric: [...numeric], categorical },
    label: { column: label, type: census.labelType, classes },
    weight,
  };
}

function emptyTrainingSet({ trainingRows, heldOutRows, notices }: Census, rowsRead: number): KeelfitError {
  const read = `The training set is empty: of ${counted(rowsRead, "row")} read`;
  if (trainingRows > 0) return new KeelfitError("data", `${read}, every training row has weight 0. Check spec.weight.`);
  if (heldOutRows > 0) {
    return new KeelfitError("data", `${read}, the split holds out all that are usable. Raise split.train.`);
  }
  const reasons = warningsFrom(notices).map((warning) => ` ${warning}`);
  const remedy = notices.has("unmatched")
    ? "Check that both tables write their keys alike."
    : "Loosen the filter and dropNulls steps, or fill the nulls.";
  return new KeelfitError("data", `${read}, none is left after the steps.${reasons.join("")} ${remedy}`);
}

type Classes = LabelSchema["classes"];

/** Labels that differ only in case are one class, which is then spelled in lower case if any row has it so. */
function mergeCases(spellings: ReadonlyMap<string, string>, label: string, warn: DriverContext["warn"]): Classes {
  const groups = new Map<string, string[]>();
  for (const level of [...spellings.keys()].sort(compareText)) {
    groups.set(level.toLowerCase(), [...(groups.get(level.toLowerCase()) ?? []), level]);
  }
  const merged = [...groups.values()]
    .filter(({ length }) => length > 1)
    .map((levels) => levels.map(quote).join(" and "));
  if (merged.length > 0) {
    warn(`Values of the label ${quote(label)} that differ only in case are one class: ${listOf(merged, 5)}.`);
  }
  return [...groups.values()]
    .map((levels) => levels[levels.length - 1])
    .map((level) => ({ level, spelling: spellings.get(level) as string }));
}

/**
 * In sort order, by number if all are numbers, except that of two the positive one is last. Frequency never
 * decides.
 */
function orderClasses(found: Classes, label: string, positiveLabel: string | undefined): Classes {
  if (found.length === 1) {
    const what = `The label ${quote(label)} has only one value in the training rows, ${quote(found[0].spelling)}`;
    throw new KeelfitError("data", `${what}. A classifier needs two: check the label, the filters and the split.`);
  }
  const numberOf = ({ level }: Classes[number]): number => parseNumber(level, ".");
  const numeric = found.every((candidate) => !Number.isNaN(numberOf(candidate)));
  const classes = found.toSorted(
    (a, b) => (numeric && numberOf(a) - numberOf(b)) || compareText(a.level.toLowerCase(), b.level.toLowerCase()),
  );
  const spellings = listOf(classes.map(({ spelling }) => quote(spelling)));
  if (classes.length > 2) {
    if (positiveLabel === undefined) return classes;
    const what = `positiveLabel needs a label with two values, but ${quote(label)} has ${classes.length}: ${spellings}`;
    throw new KeelfitError("data", `${what}. Remove positiveLabel, or derive a label with two.`);
  }
  if (positiveLabel === undefined) {
    const [first, second] = classes.map(({ level }) => /^(1|true|yes)$/i.test(level));
    return first && !second ? classes.reverse() : classes;
  }
  const positive =
    classes.find(({ level, spelling }) => level === positiveLabel || spelling === positiveLabel) ??
    classes.find(({ level }) => level.toLowerCase() === positiveLabel.toLowerCase()) ??
    classes.find((candidate) => numberOf(candidate) === parseNumber(positiveLabel, ".")) ??
    classes.find(({ level }) => YAML_BOOLEANS.get(positiveLabel)?.test(level));
  if (positive) return positive === classes[0] ? classes.reverse() : classes;
  throw new KeelfitError(
    "data",
    `positiveLabel is ${quote(positiveLabel)}, but ${quote(label)} holds ${spellings}. Name one of those.`,
  );
}
