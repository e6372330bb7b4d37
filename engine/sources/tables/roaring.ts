/**
 * Deletion vectors: 64-bit Roaring bitmaps, as Delta and Iceberg both store them. A bitmap is a list of 32-bit ones,
 * and each of those a list of containers of 65,536 rows. Reading past the end throws.
 */
import { Cursor } from "./cursor.ts";

const [PORTABLE, NATIVE] = [1681511377, 1681511376];
const [WITHOUT_RUNS, WITH_RUNS] = [12346, 12347];
const LARGEST_ARRAY = 4096;
/** With runs and fewer containers than this, a bitmap has no table of offsets. */
const FEWEST_WITH_OFFSETS = 4;
const CONTAINER_ROWS = 2 ** 16;

/** Calls `visit` with each stretch of rows in the bitmap, in order. */
export function visitBitmap(bytes: Uint8Array, visit: (first: number, count: number) => void): void {
  const cursor = new Cursor(bytes);
  const magic = cursor.uint32();
  if (magic !== PORTABLE && magic !== NATIVE) throw new Error("it holds no deletion vector there");
  const count = cursor.uint32();
  if (magic === PORTABLE) cursor.take(4);
  let next = 0;
  for (let bitmap = 0; bitmap < count; bitmap++) {
    // The native form has a length here, and a bitmap for every key.
    const key = cursor.uint32();
    visit32(cursor, (magic === PORTABLE ? key : bitmap) * 2 ** 32, (first, rows) => {
      if (first < next) throw new Error("a deletion vector's rows are out of order");
      next = first + rows;
      visit(first, rows);
    });
  }
}

function visit32(cursor: Cursor, base: number, visit: (first: number, count: number) => void): void {
  const cookie = cursor.uint32();
  const hasRuns = (cookie & 0xffff) === WITH_RUNS;
  if (!hasRuns && cookie !== WITHOUT_RUNS) throw new Error("a deletion vector is no Roaring bitmap");
  const containers = hasRuns ? (cookie >>> 16) + 1 : cursor.uint32();
  const runFlags = cursor.take(hasRuns ? Math.ceil(containers / 8) : 0);
  const headers = new Cursor(cursor.take(4 * containers));
  if (!hasRuns || containers >= FEWEST_WITH_OFFSETS) cursor.take(4 * containers);
  for (let container = 0; container < containers; container++) {
    const [start, size] = [base + headers.uint16() * CONTAINER_ROWS, headers.uint16() + 1];
    if (hasRuns && (runFlags[container >> 3] >> (container & 7)) & 1) {
      for (let runs = cursor.uint16(); runs > 0; runs--) visit(start + cursor.uint16(), cursor.uint16() + 1);
    } else if (size <= LARGEST_ARRAY) {
      for (let i = 0; i < size; i++) visit(start + cursor.uint16(), 1);
    } else {
      const bits = cursor.take(CONTAINER_ROWS / 8);
      for (let row = 0; row < CONTAINER_ROWS; row++) if ((bits[row >> 3] >> (row & 7)) & 1) visit(start + row, 1);
    }
  }
}
