/** Which rows of a data file its table has deleted. */

import { crc32 } from "node:zlib";
import { decodeNumbers } from "../../columns/coding.ts";
import type { NumberColumn } from "../../columns/column.ts";
import { literal } from "../../duckdb/quoting.ts";
import type { Resources } from "../../passes/resources.ts";
import { type Range, readBytes, type SourceFile } from "../../storage/bytes.ts";
import { assertUnchangedHere } from "../../storage/unchanged.ts";
import { withParquet } from "../parquet/open.ts";
import { orDamaged } from "./log-reader.ts";
import { visitBitmap } from "./roaring.ts";
import type { PositionDeletes, StoredVector, TableFile } from "./table.ts";

/**
 * Their positions within a range.
 * @param rows How many the whole file has.
 */
export async function deletedRows(
  { name, view }: TableFile,
  range: Range,
  rows: number,
  resources: Resources,
): Promise<number[]> {
  const deleted: number[] = [];
  const remove = (first: number, count: number): void => {
    if (!(first >= 0 && first + count <= rows)) throw new Error(`it deletes rows that ${name} does not have`);
    const end = Math.min(first + count, range.end);
    for (let row = Math.max(first, range.start); row < end; row++) deleted.push(row - range.start);
  };
  for (const some of view.deletes) {
    if (some.kind !== "inline") await assertUnchangedHere(some.file, resources);
    await orDamaged(
      view.title,
      some.kind === "inline" ? `The deletion vector for ${name}` : some.file.name,
      async () => {
        if (some.kind === "positions") {
          for (const position of await positionsIn(some, range, rows, resources)) remove(position, 1);
          return;
        }
        let total = 0;
        visitBitmap(some.kind === "inline" ? some.bytes : await readVector(some), (first, count) => {
          total += count;
          remove(first, count);
        });
        if (total !== some.count) throw new Error(`it deletes ${total} rows, where the table says ${some.count}`);
      },
    );
  }
  return deleted;
}

async function readVector({ file, range: { start, end } }: StoredVector): Promise<Buffer> {
  if (end > file.size || end - start < 8) throw new Error("it is cut short");
  const bytes = await readBytes(file, start, Buffer.alloc(end - start));
  const bitmap = bytes.subarray(4, -4);
  if (bytes.readUInt32BE() !== bitmap.length || bytes.readUInt32BE(bytes.length - 4) !== crc32(bitmap)) {
    throw new Error("a deletion vector does not match its checksum");
  }
  return bitmap;
}

/** Those in the range, and any that no range has. */
function positionsIn(
  { file, target }: PositionDeletes,
  { start, end }: Range,
  rows: number,
  resources: Resources,
): Promise<Float64Array> {
  return withParquet(file, resources, async ({ path, fetch }) => {
    await fetch();
    const database = await resources.files();
    const isWanted = `pos >= ${start} AND pos < ${end} OR pos < 0 OR pos >= ${rows}`;
    const [positions] = await database.columns(
      `SELECT CAST(pos AS DOUBLE) ${rowsOf(path)} WHERE file_path = ${literal(target)} AND (${isWanted})`,
    );
    return decodeNumbers(positions as NumberColumn);
  });
}

/** The data files that a file of position deletes names. */
export function targetsOf(file: SourceFile, resources: Resources): Promise<string[]> {
  return withParquet(file, resources, async ({ path, fetch }) => {
    await fetch();
    const database = await resources.files();
    return (await database.rows(`SELECT DISTINCT file_path ${rowsOf(path)}`)).flat();
  });
}

function rowsOf(path: string): string {
  return `FROM read_parquet(${literal(path)}, hive_partitioning = false)`;
}
