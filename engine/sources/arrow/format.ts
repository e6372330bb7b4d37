/**
 * Arrow IPC, file and stream. A partition is a range of rows. The reader is our own: apache-arrow refuses a whole file
 * for one column of a type that it lacks, decodes every column, and checks no offset.
 */
import { causeOf, isSystemError, KeelfitError } from "../../errors.ts";
import type { Resources } from "../../passes/resources.ts";
import { total } from "../../passes/sums.ts";
import { type Range, readAt, type SourceFile, wholeHere, withPath } from "../../storage/bytes.ts";
import { type ColumnRequest, type Format, type Inspected, positionsOf, type RawRows, rowRanges } from "../format.ts";
import { BatchReader } from "./arrays.ts";
import { rawColumnOf } from "./columns.ts";
import { type ArrowIndex, type Bytes, indexArrow } from "./messages.ts";
import { shapeOf } from "./schema.ts";

export const arrow: Format<ArrowIndex> = {
  async inspect(file, _options, partitionSize, resources) {
    const inspected = await withBytes(file, resources, (bytes) => inspectArrow(bytes, file));
    const sizes = inspected.layout.batches.map(({ rows }) => rows);
    const values = total(inspected.layout.batches.map((batch) => batch.values));
    const ranges = rowRanges(sizes, values / (total(sizes) || 1), partitionSize);
    const largest = ranges.reduce((most, { start, end }) => Math.max(most, end - start), 0);
    const isFetchedWhole = file.etag !== undefined && sizes.some((rows) => rows > largest);
    return { inspected: { ...inspected, isFetchedWhole }, ranges };
  },

  async read(inspected, range, request, _options, resources) {
    const file = inspected.isFetchedWhole ? await wholeHere(inspected.file, resources) : inspected.file;
    return withBytes(file, resources, (bytes) => readArrow(bytes, inspected, range, request));
  },
};

function withBytes<Result>(
  file: SourceFile,
  resources: Resources,
  use: (bytes: Bytes) => Promise<Result>,
): Promise<Result> {
  return withPath(file, resources, (path, fetch) =>
    use({ size: file.size, fetch, read: (start, length) => readAt(path, start, Buffer.allocUnsafe(length)) }),
  );
}

export function inspectArrow(bytes: Bytes, file: SourceFile): Promise<Inspected<ArrowIndex>> {
  return guarded(file, async () => {
    const layout = await indexArrow(bytes);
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
    let firstRow = 0;
    const spans = layout.batches.flatMap(({ rows }, batch) => {
      const [start, end] = [Math.max(0, range.start - firstRow), Math.min(rows, range.end - firstRow)];
      firstRow += rows;
      return start < end ? [{ batch, places: new Int32Array(end - start).map((_, row) => start + row) }] : [];
    });
    const positions = positionsOf(inspected, request);
    const fields = positions.map((position) => layout.fields[position]);
    await reader.fetch(
      spans.map(({ batch }) => batch),
      fields,
    );
    const batches = spans.map(({ batch, places }) => ({ arrays: reader.columnsOf(batch), places }));
    const columns = positions.map((position, at) => {
      const parts = batches.map(({ arrays, places }) => ({ arrays: [arrays[position]], places }));
      return rawColumnOf(parts, fields[at], request[at]);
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
