/** LIBSVM: `label index:value ...`. The columns are `label`, then `f1` and so on up to the highest index. */
import { codeNumbers, codeTexts } from "../../columns/coding.ts";
import { columnKey } from "../../columns/column.ts";
import { SparseBuilder } from "../../columns/sparse.ts";
import { assertFewColumns, indexOfColumn, type RawColumn } from "../format.ts";
import { borrowRow, QUERY_ID } from "./libsvm-row.ts";
import { lineFormat } from "./line-format.ts";

const LABEL = "label";
/** They tell how many values all the rows may have. */
const FIRST_ROWS = 500;

export const libsvm = lineFormat({
  absent: "0",
  comment: "#",

  surveyor(file) {
    const row = borrowRow();
    const found = { highest: 0, qid: false, f0: false };
    return {
      add(line) {
        if (row.isWithin(line, found.highest) || row.parse(line)) return;
        for (let at = 0; at < row.size; at++) {
          const index = row.indices[at];
          if (index > found.highest) found.highest = index;
          else if (index <= 0) found[index === QUERY_ID ? "qid" : "f0"] = true;
        }
      },
      finish() {
        assertFewColumns(found.highest, file);
        const columns = [LABEL, ...(["qid", "f0"] as const).filter((name) => found[name])];
        return { columns, highestIndex: found.highest };
      },
    };
  },

  reader(_columns, request, rows, featureAt) {
    const row = borrowRow();
    const labels: (string | null)[] = Array(rows).fill(null);
    const indices = request.map(({ name }) => (columnKey(name) === "qid" ? QUERY_ID : indexOfColumn(name)));
    const dense = new Map(indices.flatMap((index) => (index === undefined ? [] : [[index, new Float64Array(rows)]])));
    const sparse = new SparseBuilder();
    const featureOf = (index: number): number =>
      featureAt && index >= 0 && index < featureAt.length ? featureAt[index] : -1;
    const infinity = (): string | undefined => {
      const index = row.indices.find(
        (index, at) => at < row.size && featureOf(index) >= 0 && !Number.isFinite(row.values[at]),
      );
      return index === undefined ? undefined : `has an infinite value in column "f${index}"`;
    };
    return {
      add(line, place) {
        const problem = row.parse(line) ?? (row.hasInfinity ? infinity() : undefined);
        const { indices: found, values } = row;
        for (let at = 0, size = problem ? 0 : row.size; at < size; at++) {
          const feature = featureOf(found[at]);
          if (feature >= 0) sparse.add(feature, values[at]);
          const column = dense.size > 0 && dense.get(found[at]);
          if (column) column[place] = values[at];
        }
        if (!problem) labels[place] = row.label;
        sparse.endRow();
        if (place === FIRST_ROWS) sparse.expect(rows);
        return problem;
      },
      finish: () => ({
        columns: indices.map((index): RawColumn => {
          const values = index === undefined ? undefined : dense.get(index);
          if (values) return { column: { type: "double", ...codeNumbers(values) }, origin: "typed" };
          return { column: codeTexts(rows, (place) => labels[place]), origin: "cells" };
        }),
        sparse: featureAt && sparse.finish(),
      }),
    };
  },
});
