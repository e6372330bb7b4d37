/** Arrow IPC bytes as rows to score. They are read as a file of them would be. */
import { KeelfitError, quote } from "../errors.ts";
import { total } from "../passes/sums.ts";
import { inspectArrow, readArrow } from "../sources/arrow/format.ts";
import { suggestColumn, withDistinctNames } from "../sources/names.ts";
import { gives, selection } from "../sources/select.ts";
import type { Batch } from "./batch.ts";

export function batchOfArrow(given: Uint8Array): Batch {
  const buffer = Buffer.from(given.buffer, given.byteOffset, given.length);
  const bytes = {
    size: buffer.length,
    read: (start: number, length: number) => buffer.subarray(start, start + length),
  };
  return async (needs, lists) => {
    const file = { path: "", name: "The batch", size: bytes.size };
    const inspected = withDistinctNames(await inspectArrow(bytes, file));
    const missing = needs.find(({ name }) => !gives(inspected, name, lists));
    if (missing) {
      const remedy = suggestColumn(missing.name, inspected.columns);
      throw new KeelfitError("data", `The batch has 0 columns named ${quote(missing.name)}. ${remedy}`);
    }
    const { asked, finish } = selection(inspected, {
      request: needs.map(({ name }) => ({ name, mayParse: false })),
      lists,
    });
    const rows = { start: 0, end: total(inspected.layout.batches.map((batch) => batch.rows)) };
    return finish(await readArrow(bytes, inspected, rows, asked));
  };
}
