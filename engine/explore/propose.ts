/** A first manifest for a table, from the summary of its columns. A pure function. */

import { columnKey } from "../columns/column.ts";
import { identifier } from "../duckdb/quoting.ts";
import { counted, KeelfitError, listOf, quote } from "../errors.ts";
import { MISSING } from "../examples/examples.ts";
import { learnerBehind, learnerNamed, type ModelName, tasksOf } from "../learners/learners.ts";
import { suggestColumn, unnumbered } from "../sources/names.ts";
import type { ReadingOptions } from "../spec/schema.ts";
import { isCode, repeatWarning } from "./codes.ts";
import type { ColumnSummary } from "./summary.ts";
import { whyUseless } from "./useless.ts";

/** A numeric label with more values than this is a quantity. */
const MOST_CLASSES = 20;
/** Enough to keep a rare level, or one that separates the labels, from an unbounded coefficient. */
const REG_PARAM = 0.001;

export interface Wanted {
  readonly label: string;
  /** These are used whatever they look like. */
  readonly features?: readonly string[];
  readonly learner?: ModelName;
  /** What stands for any sparse features that were too many to summarise. All are used. */
  readonly sparse?: readonly string[];
  /** The weight and the offset, which are no features unless they are named as such. */
  readonly taken?: readonly string[];
}

export interface Proposal {
  readonly spec: Record<string, unknown>;
  readonly leftOut: { name: string; why: string }[];
  /** Whether the label is a number to predict. */
  readonly isQuantity: boolean;
  /** A sentence on each choice that the user would not expect. */
  readonly notes: string[];
  /** For a split that is drawn row by row. */
  readonly repeats: string[];
}

/** The reading options under which the columns that only look like text are numbers and dates, and notes on them. */
export function proposeReading(
  columns: readonly ColumnSummary[],
  given: ReadingOptions,
): { options: ReadingOptions; notes: string[] } | undefined {
  const advised = columns.flatMap(({ name, readsAs }) => (readsAs ? [{ name, ...readsAs }] : []));
  if (advised.length === 0) return undefined;
  const typed = advised.flatMap(({ name, type }) => (type ? [[name, type] as const] : []));
  const words = [...new Set(advised.flatMap(({ nullValues }) => nullValues))];
  const [dateOrder, ...otherOrders] = new Set(advised.flatMap((advice) => advice.dateOrder ?? []));
  const hasOtherDates = columns.some(({ type }) => type === "date" || type === "timestamp");
  const options = {
    ...(typed.length > 0 && { columns: { ...given.columns, ...Object.fromEntries(typed) } }),
    ...(words.length > 0 && { nullValues: [...(given.nullValues ?? []), ...words] }),
    // A file to score may have no date that shows the order.
    ...(dateOrder && otherOrders.length === 0 && !hasOtherDates && { dateOrder }),
  };
  const notes = [
    typed.length > 0 && `Read under data.columns: ${listOf(typed.map(([name, type]) => `${name} as ${type}`))}.`,
    ...advised.map(
      ({ name, stray }) => stray && `Column ${quote(name)}: ${stray}, which is now listed under data.nullValues.`,
    ),
  ];
  return { options, notes: notes.filter((note) => typeof note === "string") };
}

export function propose(columns: readonly ColumnSummary[], wanted: Wanted): Proposal {
  const label =
    columns.find(({ name }) => columnKey(name) === columnKey(wanted.label)) ??
    only(columns.filter(({ name }) => unnumbered(name) === wanted.label.trim()));
  if (!label) {
    const remedy = suggestColumn(
      wanted.label,
      columns.map(({ name }) => name),
    );
    throw new KeelfitError("data", `Unknown column ${quote(wanted.label)} in --label. ${remedy}`);
  }
  const leftOut: Proposal["leftOut"] = [];
  const [steps, numeric, categorical]: [object[], string[], string[]] = [[], [...(wanted.sparse ?? [])], []];
  const [toMean, notes, codes]: string[][] = [[], [], []];
  const toWord = new Map<string, string[]>();
  const isHeaderless = columns.every(({ name }) => /^_c\d+$/.test(name));
  const taken = new Set(columns.map(({ name }) => columnKey(name)));
  // Every feature's nulls are provided for, as rows to score may have nulls where these have none.
  const add = (name: string, isNumeric: boolean, word = MISSING): void => {
    (isNumeric ? numeric : categorical).push(name);
    if (isNumeric) toMean.push(name);
    else if (!toWord.get(word)?.push(name)) toWord.set(word, [name]);
  };
  const otherUses = new Set(wanted.features ? [] : wanted.taken?.map(columnKey));
  for (const column of columns.filter((other) => other !== label && !otherUses.has(columnKey(other.name)))) {
    const { name, type, nulls, nullWords = [], infinite, min, max } = column;
    const why = wanted.features ? undefined : whyUseless(column, isHeaderless);
    if (why) {
      leftOut.push({ name, why });
    } else if (type === "date" || type === "timestamp") {
      for (const part of ["year", "month", "dayofweek", ...(type === "timestamp" ? ["hour"] : []), "epoch"]) {
        let derived = `${name}_${part}`;
        while (taken.has(columnKey(derived))) derived += "_";
        steps.push({ derive: { column: derived, sql: `${part}(${identifier(name)})` } });
        add(derived, part === "year" || part === "epoch");
      }
    } else {
      if (infinite) {
        const value = identifier(name);
        const sql = `CASE ${value} WHEN 'inf' THEN ${max} WHEN '-inf' THEN ${min} ELSE ${value} END`;
        steps.push({ derive: { column: name, sql } });
        notes.push(
          `Column ${quote(name)} has ${counted(infinite, "infinite value")}, which a step brings within the others.`,
        );
      }
      if (isCode(column)) codes.push(name);
      // pandas empties a level such as NA.
      add(name, type !== "string" && !isCode(column), nulls === 0 ? only(nullWords) : undefined);
    }
  }
  if (numeric.length + categorical.length === 0) {
    const reasons = leftOut.slice(0, 5).map(({ name, why }) => ` ${quote(name)} is ${why}.`);
    throw new KeelfitError("data", `No column looks like a feature.${reasons.join("")} Name some with --features.`);
  }
  if (codes.length > 0) notes.push(`Taken by their names for codes, and so for levels: ${listOf(codes)}.`);
  const chosen = wanted.learner ?? (isQuantityIn(label) ? "randomForest" : "logisticRegression");
  const { takesNulls } = learnerNamed(learnerBehind(chosen));
  if (takesNulls) toWord.delete(MISSING);
  else if (toMean.length > 0) steps.push({ fillNulls: { columns: toMean, strategy: "mean" } });
  for (const [value, names] of toWord) steps.push({ fillNulls: { columns: names, value } });
  const split = { train: 0.8, test: 0.2, seed: 1 };
  const spec = {
    steps,
    label: label.name,
    features: { numeric, categorical, ...(takesNulls && { nulls: "keep" }) },
    split,
    model: modelFor(label, chosen),
  };
  if (mayBeCounts(label) && tasksOf(learnerBehind(chosen)).includes("classification")) {
    const remedy = "If it is a count or a score, add --set 'model={auto: {task: regression}}'.";
    notes.push(
      `The label ${quote(label.name)} has ${label.distinct} whole values, and is taken for as many classes. ${remedy}`,
    );
  }
  const repeats = columns.flatMap((column) => (column === label ? [] : (repeatWarning(column) ?? [])));
  return { spec, leftOut, isQuantity: isQuantityIn(label), notes, repeats };
}

function mayBeCounts(label: ColumnSummary): boolean {
  return (label.type === "integer" || label.type === "double") && label.distinct > 3 && !isQuantityIn(label);
}

function only<Item>(items: readonly Item[]): Item | undefined {
  return items.length === 1 ? items[0] : undefined;
}

function isQuantityIn({ type, distinct, top }: ColumnSummary): boolean {
  const isWhole = top.every(({ value }) => Number.isInteger(Number(value)));
  return (type === "integer" || type === "double") && (distinct > MOST_CLASSES || (distinct > 2 && !isWhole));
}

function modelFor(label: ColumnSummary, chosen: ModelName): object {
  const [{ name, type }, isQuantity] = [label, isQuantityIn(label)];
  const tasks = tasksOf(learnerBehind(chosen));
  if (tasks.length > 1) return { [chosen]: isQuantity ? { task: "regression" } : {} };
  if (tasks[0] === "regression" && (type === "integer" || type === "double")) return { [chosen]: {} };
  if (tasks[0] === "classification" && !isQuantity) {
    return {
      [chosen]: "regParam" in learnerNamed(learnerBehind(chosen)).parameters.shape ? { regParam: REG_PARAM } : {},
    };
  }
  const problem = isQuantity ? `is a quantity, and ${chosen} predicts classes` : `is not a number, as ${chosen} needs`;
  throw new KeelfitError("usage", `The label ${quote(name)} ${problem}. Give --model randomForest.`);
}
