/** Arrow IPC bytes as rows to score. They are read as a file of them would be. */

import { KeelfitError, quote } from "../errors.ts";
import { total } from "../passes/sums.ts";
import { inspectArrow, readArrow } from "../sources/arrow/format.ts";
import { positionsOf } from "../sources/format.ts";
import { suggestColumn } from "../sources/load.ts";
import { withDistinctNames } from "../sources/names.ts";
import type { Batch } from "./batch.ts";

export async function batchOfArrow(given: Uint8Array): Promise<Batch> {
  const buffer = Buffer.from(given.buffer, given.byteOffset, given.length);
  const bytes = {
    size: buffer.length,
    read: (start: number, length: number) => buffer.subarray(start, start + length),
  };
  const inspected = withDistinctNames(await inspectArrow(bytes, { path: "", name: "The batch", size: bytes.size }));
  const rows = total(inspected.layout.batches.map((batch) => batch.rows));
  const all = await readArrow(
    bytes,
    inspected,
    { start: 0, end: rows },
    inspected.columns.map((name) => ({ name, mayParse: false })),
  );
  return {
    rows,
    column(name) {
      const [position] = positionsOf(inspected, [{ name, mayParse: false }]);
      if (position !== undefined) return all.columns[position];
      throw new KeelfitError(
        "data",
        `The batch has 0 columns named ${quote(name)}. ${suggestColumn(name, inspected.columns)}`,
      );
    },
  };
}
