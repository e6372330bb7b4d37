/**
 * Arrow IPC, file and stream. A partition is a range of rows. The reader is our own: apache-arrow refuses a whole file
 * for one column of a type that it lacks, decodes every column, and checks no offset.
 */
import { causeOf, isSystemError, KeelfitError } from "../../errors.ts";
import { total } from "../../passes/sums.ts";
import { type Range, readAt, type SourceFile, wholeHere } from "../../storage/bytes.ts";
import { type ColumnRequest, type Format, type Inspected, positionsOf, type RawRows, rowRanges } from "../format.ts";
import { type ArrowArray, BatchReader } from "./arrays.ts";
import { rawColumnOf } from "./columns.ts";
import { type ArrowIndex, type Bytes, indexArrow } from "./messages.ts";
import { shapeOf } from "./schema.ts";

export const arrow: Format<ArrowIndex> = {
  async inspect(file, _options, partitionSize, resources) {
    const inspected = await inspectArrow(bytesOf(await wholeHere(file, resources)), file);
    const sizes = inspected.layout.batches.map(({ rows }) => rows);
    const values = total(inspected.layout.batches.map((batch) => batch.values));
    return { inspected, ranges: rowRanges(sizes, values / (total(sizes) || 1), partitionSize) };
  },

  async read(inspected, range, request, _options, resources) {
    return readArrow(bytesOf(await wholeHere(inspected.file, resources)), inspected, range, request);
  },
};

function bytesOf({ path, size }: SourceFile): Bytes {
  return { size, read: (start, length) => readAt(path, start, Buffer.allocUnsafe(length)) };
}

export function inspectArrow(bytes: Bytes, file: SourceFile): Promise<Inspected<ArrowIndex>> {
  return guarded(file, async () => {
    const layout = indexArrow(bytes);
    const columns = layout.fields.map(({ name }, position) => name || `_c${position}`);
    return { file, columns, shapes: layout.fields.map(shapeOf), layout };
  });
}

export function readArrow(
  bytes: Bytes,
  inspected: Inspected<ArrowIndex>,
  range: Range,
  request: readonly ColumnRequest[],
): Promise<RawRows> {
  const { file, layout } = inspected;
  return guarded(file, async () => {
    const reader = await BatchReader.open(bytes, layout);
    const batches: { arrays: ArrowArray[]; places: Int32Array }[] = [];
    let firstRow = 0;
    for (const [batch, { rows }] of layout.batches.entries()) {
      const [start, end] = [Math.max(0, range.start - firstRow), Math.min(rows, range.end - firstRow)];
      firstRow += rows;
      if (start >= end) continue;
      batches.push({
        arrays: reader.columnsOf(batch),
        places: new Int32Array(end - start).map((_, row) => start + row),
      });
    }
    const columns = positionsOf(inspected, request).map((position, at) => {
      const parts = batches.map(({ arrays, places }) => ({ arrays: [arrays[position]], places }));
      return rawColumnOf(parts, layout.fields[position], request[at]);
    });
    return { count: range.end - range.start, columns, malformed: [], notices: new Map() };
  });
}

async function guarded<Result>({ name }: SourceFile, read: () => Promise<Result>): Promise<Result> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof KeelfitError || isSystemError(error)) throw error;
    const cause = error instanceof RangeError ? "its metadata is damaged" : causeOf(error);
    throw new KeelfitError("data", `${name} is not a readable Arrow file: ${cause}. Copy or write it again.`, {
      cause: error,
    });
  }
}
