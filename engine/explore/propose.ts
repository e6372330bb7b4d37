/** A first manifest for a table, from the summary of its columns. A pure function. */
import { columnKey } from "../columns/column.ts";
import { identifier } from "../duckdb/quoting.ts";
import { KeelfitError, quote } from "../errors.ts";
import { type LearnerName, PARAMETER_SCHEMAS } from "../learners/schemas.ts";
import { suggestColumn } from "../sources/load.ts";
import type { ColumnSummary } from "./summary.ts";

/** A numeric label with more values than this is a quantity. */
const MOST_CLASSES = 20;
/** Enough to keep a rare level, or one that separates the labels, from an unbounded coefficient. */
const REG_PARAM = 0.001;
const IDENTIFIER = /(^|[\W_])(id|index|key|uuid|guid)([\W_]?\d*)$/i;
const CAMEL_IDENTIFIER = /[a-z]I[dD]$/;
/** What pandas and R call the column of row names. */
const ROW_NAMES = /^(_c0|Unnamed: 0|__index_level_0__)$/;

export interface Wanted {
  readonly label: string;
  /** These are used whatever they look like. */
  readonly features?: readonly string[];
  readonly learner?: LearnerName;
  /** Whether the table also has LIBSVM features that were too many to summarise. All are used. */
  readonly sparse?: boolean;
}

export interface Proposal {
  readonly spec: Record<string, unknown>;
  readonly leftOut: { name: string; why: string }[];
}

export function propose(columns: readonly ColumnSummary[], wanted: Wanted): Proposal {
  const label = columns.find(({ name }) => columnKey(name) === columnKey(wanted.label));
  if (!label) {
    const remedy = suggestColumn(
      wanted.label,
      columns.map(({ name }) => name),
    );
    throw new KeelfitError("data", `Unknown column ${quote(wanted.label)} in --label. ${remedy}`);
  }
  const leftOut: Proposal["leftOut"] = [];
  const [steps, numeric, categorical]: [object[], string[], string[]] = [[], wanted.sparse ? ["f*"] : [], []];
  const [toMean, toWord]: string[][] = [[], []];
  const taken = new Set(columns.map(({ name }) => columnKey(name)));
  const add = (name: string, isNumeric: boolean, hasNulls: boolean): void => {
    (isNumeric ? numeric : categorical).push(name);
    if (hasNulls) (isNumeric ? toMean : toWord).push(name);
  };
  for (const column of columns.filter((other) => other !== label)) {
    const { name, type, nulls } = column;
    const why = wanted.features ? undefined : whyUseless(column);
    if (why) {
      leftOut.push({ name, why });
    } else if (type === "date" || type === "timestamp") {
      for (const part of ["year", "month", "dayofweek", ...(type === "timestamp" ? ["hour"] : [])]) {
        let derived = `${name}_${part}`;
        while (taken.has(columnKey(derived))) derived += "_";
        steps.push({ derive: { column: derived, sql: `${part}(${identifier(name)})` } });
        add(derived, part === "year", nulls > 0);
      }
    } else {
      add(name, type !== "string", nulls > 0);
    }
  }
  if (numeric.length + categorical.length === 0) {
    const reasons = leftOut.slice(0, 5).map(({ name, why }) => ` ${quote(name)} is ${why}.`);
    throw new KeelfitError("data", `No column looks like a feature.${reasons.join("")} Name some with --features.`);
  }
  if (toMean.length > 0) steps.push({ fillNulls: { columns: toMean, strategy: "mean" } });
  if (toWord.length > 0) steps.push({ fillNulls: { columns: toWord, value: "(missing)" } });
  const split = { train: 0.8, test: 0.2, seed: 1 };
  const spec = {
    steps,
    label: label.name,
    features: { numeric, categorical },
    split,
    model: modelFor(label, wanted.learner),
  };
  return { spec, leftOut };
}

function whyUseless({ name, type, count, distinct, min, max }: ColumnSummary): string | undefined {
  if (distinct < 2) return count === 0 ? "empty" : "constant";
  const isNamedSo = IDENTIFIER.test(name) || CAMEL_IDENTIFIER.test(name);
  if (type === "integer") {
    // Row numbers, under any name.
    const isSerial = distinct > 0.95 * count && Number(max) - Number(min) + 1 === count;
    return (isSerial && (count >= 50 || ROW_NAMES.test(name))) || (isNamedSo && distinct > Math.min(0.5 * count, 1000))
      ? "an identifier"
      : undefined;
  }
  // A level seen once or twice teaches nothing.
  if (type !== "string" || distinct <= Math.min(0.5 * count, Math.max(50, 0.1 * count), 100_000)) return undefined;
  return isNamedSo ? "an identifier" : "free text or an identifier";
}

function modelFor({ name, type, distinct, top }: ColumnSummary, learner: LearnerName | undefined): object {
  const isWhole = top.every(({ value }) => Number.isInteger(Number(value)));
  const isQuantity =
    (type === "integer" || type === "double") && (distinct > MOST_CLASSES || (distinct > 2 && !isWhole));
  const chosen = learner ?? (isQuantity ? "randomForest" : "logisticRegression");
  if (!("regParam" in PARAMETER_SCHEMAS[chosen].shape)) return { [chosen]: isQuantity ? { task: "regression" } : {} };
  const suits = chosen === "linearRegression" ? type === "integer" || type === "double" : !isQuantity;
  if (suits) return { [chosen]: chosen === "linearRegression" ? {} : { regParam: REG_PARAM } };
  const problem = isQuantity ? `is a quantity, and ${chosen} predicts classes` : `is not a number, as ${chosen} needs`;
  throw new KeelfitError("usage", `The label ${quote(name)} ${problem}. Give --model randomForest.`);
}
