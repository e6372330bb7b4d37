import { createWriteStream, readFileSync, writeFileSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { setTimeout } from "node:timers/promises";
import {
  Bool,
  type Data,
  DateDay,
  Field,
  Float64,
  Int64,
  makeBuilder,
  makeData,
  RecordBatch,
  RecordBatchFileWriter,
  RecordBatchReader,
  Schema,
  Struct,
  Table,
  TimestampMicrosecond,
  tableToIPC,
  Utf8,
  util,
} from "apache-arrow";
import { decodeNumbers, rowCount } from "../../columns/coding.ts";
import type { Column } from "../../columns/column.ts";
import { unpackTime } from "../../columns/times.ts";
import type { NamedColumn } from "./columns.ts";
import type { PredictionWriter } from "./writer.ts";

export function toArrowStream(columns: readonly NamedColumn[]): Uint8Array {
  const children = columns.map(({ column }) => toArrow(column));
  const fields = columns.map(({ name }, i) => new Field(name, children[i].type, true));
  const data = makeData({ type: new Struct(fields), length: rowCount(columns[0].column), nullCount: 0, children });
  return tableToIPC(new Table([new RecordBatch(new Schema(fields), data)]), "stream");
}

export const arrowWriter: PredictionWriter = {
  async writePart(path, columns) {
    writeFileSync(path, toArrowStream(columns));
  },

  async joinParts(path, parts) {
    const writer = new RecordBatchFileWriter();
    const output = createWriteStream(path);
    const feed = async (): Promise<void> => {
      for (const part of parts) {
        for (const batch of RecordBatchReader.from(readFileSync(part))) writer.write(batch);
        // The writer has no back-pressure of its own, and would queue the whole file in memory.
        do await setTimeout(1);
        while (output.writableLength > 0 && !output.destroyed);
      }
      writer.close();
    };
    await Promise.all([pipeline(writer, output), feed()]);
  },
};

function toArrow(column: Column): Data {
  if (column.type === "string") {
    const builder = makeBuilder({ type: new Utf8(), nullValues: [null] });
    for (const code of column.codes) builder.append(column.values[code]);
    return builder.finish().flush();
  }
  const values = decodeNumbers(column);
  const nullBitmap = util.packBools(Array.from(values, (value) => !Number.isNaN(value)));
  const shape = { length: values.length, nullBitmap, nullCount: values.filter(Number.isNaN).length };
  const integers = (): BigInt64Array => BigInt64Array.from(values, (value) => unpackTime(value || 0));
  switch (column.type) {
    case "double":
      return makeData({ ...shape, type: new Float64(), data: values });
    case "integer":
      return makeData({ ...shape, type: new Int64(), data: integers() });
    case "boolean":
      return makeData({ ...shape, type: new Bool(), data: util.packBools(values) });
    case "date":
      return makeData({ ...shape, type: new DateDay(), data: Int32Array.from(values) });
    case "timestamp":
      return makeData({ ...shape, type: new TimestampMicrosecond(), data: integers() });
  }
}
