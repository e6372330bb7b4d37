/**
 * From a frame of valid rows to the examples of each split. The frame, and every column that only steps needed,
 * then goes.
 */

import { decodeNumbers, mostUsefulEntries, toText } from "../columns/coding.ts";
import type { NumberColumn } from "../columns/column.ts";
import { columnOf, type Frame, SPLITS } from "../columns/frame.ts";
import { note } from "../columns/notices.ts";
import { indicesOf, pickCodes, RowSelector } from "../columns/select.ts";
import { selectSparse } from "../columns/sparse.ts";
import type { Stage } from "../passes/contract.ts";
import {
  type ExampleSchema,
  type ExampleSets,
  type Examples,
  type FeatureSchema,
  type Features,
  taskOf,
  UNSEEN,
} from "./examples.ts";
import { LABEL_KINDS } from "./labels.ts";
import { numbered } from "./levels.ts";
import { placesOf } from "./places.ts";

export function selectFeatures(frame: Frame, schema: FeatureSchema, selector: RowSelector): Features {
  const { sparse } = frame;
  const asColumns = [...(sparse?.others ?? [])];
  for (let feature = sparse?.count ?? 0; feature < schema.numeric.length; feature++) asColumns.push(feature);
  const numeric = asColumns.map((feature) => {
    const name = schema.numeric[feature];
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
  const offsets = schema.offset === undefined ? undefined : numbersAt(frame, schema.offset, selector);
  if (!sparse) return { rows: rows.length, numeric, categorical, offsets };
  const others = asColumns.map((feature, at) => ({ feature, values: decodeNumbers(numeric[at]) }));
  return { rows: rows.length, numeric: [], sparse: selectSparse(sparse.rows, rows, others), categorical, offsets };
}

function numbersAt(frame: Frame, name: string, selector: RowSelector): Float64Array {
  return decodeNumbers(selector.select(columnOf(frame, name) as NumberColumn));
}

export const assembleStage: Stage<Frame, ExampleSchema, ExampleSets> = {
  name: "assemble",
  apply(frame, { features, label, weight }) {
    const labelsAt = LABEL_KINDS[taskOf(label)].labelsOf(frame, label);
    const splits = SPLITS.map((_, role): Examples => {
      const rows = indicesOf(frame.roles, role);
      const selector = new RowSelector(rows);
      return {
        ...selectFeatures(frame, features, selector),
        ...labelsAt(selector),
        weights: weight === null ? null : numbersAt(frame, weight, selector),
        blocks: frame.blocks && pickCodes(frame.blocks, rows),
        places: placesOf(frame, rows),
      };
    });
    return { splits, notices: frame.notices };
  },
};
