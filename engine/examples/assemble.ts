/**
 * From a screened frame to the examples of each split. The frame, and every column that only steps needed,
 * then goes.
 */
import { decodeNumbers, mostUsefulEntries, toText } from "../columns/coding.ts";
import type { NumberColumn, TextColumn } from "../columns/column.ts";
import { columnOf, dropMarked, type Frame, markEntries, SPLITS } from "../columns/frame.ts";
import { mergeNotices, type Notices, note } from "../columns/notices.ts";
import { indicesOf, RowSelector } from "../columns/select.ts";
import { selectSparse } from "../columns/sparse.ts";
import type { Stage } from "../passes/contract.ts";
import { mergingPass } from "../passes/sums.ts";
import {
  type ExampleSchema,
  type ExampleSets,
  type Examples,
  type FeatureSchema,
  type Features,
  type LabelSchema,
  type Levels,
  UNSEEN,
} from "./examples.ts";
import { finderOf } from "./levels.ts";
import { placesOf } from "./places.ts";

function numbered({ codes, values }: TextColumn, known: readonly string[]): Levels {
  const finder = finderOf(known);
  return { codes, levels: Int32Array.from(values, (level) => finder.find(level)) };
}

export function selectFeatures(frame: Frame, schema: FeatureSchema, selector: RowSelector): Features {
  const { sparse } = frame;
  const numeric = (sparse?.others.map((feature) => schema.numeric[feature]) ?? schema.numeric).map((name) => {
    const { codes, values } = selector.select(columnOf(frame, name) as NumberColumn);
    // Judged by the partition's rows, so that its smaller splits keep the codes that its largest does.
    if (values.length <= mostUsefulEntries(frame.roles.length)) return { codes, values };
    return { codes: null, values: decodeNumbers({ codes, values }) };
  });
  const categorical = schema.categorical.map(({ column, levels: known }) => {
    const feature = numbered(toText(selector.select(columnOf(frame, column))), known);
    if (feature.levels.includes(UNSEEN)) {
      note(
        frame.notices,
        "unseenLevel",
        column,
        feature.codes.filter((code) => feature.levels[code] === UNSEEN).length,
      );
    }
    return feature;
  });
  const { rows } = selector;
  if (!sparse) return { rows: rows.length, numeric, categorical };
  const others = sparse.others.map((feature, at) => ({ feature, values: decodeNumbers(numeric[at]) }));
  return { rows: rows.length, numeric: [], sparse: selectSparse(sparse.rows, rows, others), categorical };
}

export const assembleStage: Stage<Frame, ExampleSchema, ExampleSets> = {
  name: "assemble",
  apply(frame, { features, label, weight }) {
    const isRegression = label.classes.length === 0;
    const classOf = isRegression ? undefined : classifyRows(frame, label);
    const splits = SPLITS.map((_, role): Examples => {
      const rows = indicesOf(frame.roles, role);
      const selector = new RowSelector(rows);
      const numbersIn = (name: string): Float64Array =>
        decodeNumbers(selector.select(columnOf(frame, name) as NumberColumn));
      return {
        ...selectFeatures(frame, features, selector),
        classes: classOf ? classesAt(classOf, rows) : new Uint8Array(0),
        targets: isRegression ? numbersIn(label.column) : null,
        weights: weight === null ? null : numbersIn(weight),
        places: placesOf(frame, rows),
      };
    });
    return { splits, notices: frame.notices };
  },
};

/** Numbers the label's values, and drops the rows of any that training did not see. */
function classifyRows(frame: Frame, label: LabelSchema): Levels {
  const levels = label.classes.map(({ level }) => level);
  const written = toText(columnOf(frame, label.column));
  const inAnyCase = (value: string | null): string | null =>
    value === null || levels.includes(value)
      ? value
      : (levels.find((level) => level.toLowerCase() === value.toLowerCase()) ?? value);
  const text = { ...written, values: written.values.map(inAnyCase) };
  const unseen = markEntries(text, (level) => finderOf(levels).find(level as string | null) === UNSEEN);
  note(frame.notices, "unseenLabel", label.column, dropMarked(frame.roles, text, unseen));
  return numbered(text, levels);
}

function classesAt({ codes, levels }: Levels, rows: Uint32Array): Uint8Array {
  const classes = new Uint8Array(rows.length);
  for (let i = 0; i < rows.length; i++) classes[i] = levels[codes[rows[i]]];
  return classes;
}

export interface Tally {
  /** In the order of SPLITS. */
  rows: number[];
  largestWeight: number;
  notices: Notices;
}

export const tallyPass = mergingPass<ExampleSets, null, Tally>(
  "tally",
  ({ data: { splits, notices } }) => ({
    rows: splits.map(({ rows }) => rows),
    largestWeight: Math.max(...splits.map(({ weights }) => weights?.reduce((a, b) => Math.max(a, b), 0) ?? 1)),
    notices: mergeNotices(new Map(), notices),
  }),
  (left, right) => ({
    rows: left.rows.map((rows, i) => rows + right.rows[i]),
    largestWeight: Math.max(left.largestWeight, right.largestWeight),
    notices: mergeNotices(left.notices, right.notices),
  }),
);
