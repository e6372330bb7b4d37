/**
 * Finds the cells of a range of CSV, a chunk at a time, in the kernels' memory. A kernel takes a chunk if it is regular, and the
 * grammar takes any other. So a flaw slows only the rows near it.
 */
import type { Address, Workspace } from "../../kernels/workspace.ts";
import { type Range, readAt } from "../../storage/bytes.ts";
import { CR, LF, MAX_RECORD_BYTES } from "../text.ts";
import { doubleQuotes, recordsOf } from "./grammar.ts";
import type { CsvLayout } from "./layout.ts";
import { type Flaw, flawIn, kindOf } from "./rows.ts";

/** The text, its positions and one column's cells then stay in the second-level cache. */
const CHUNK_BYTES = 1 << 17;
/** But each column costs a little for each chunk, so wide rows get larger ones. */
const BYTES_PER_COLUMN = 1 << 10;
const PADDING = 64;

export interface Records {
  readonly path: string;
  readonly range: Range;
  readonly layout: Pick<CsvLayout, "delimiter" | "backslashes" | "header">;
  readonly columns: number;
}

/** Some rows, which last until the next are asked for. assembly/cells.ts describes their positions. */
export interface Batch {
  readonly rows: number;
  /** The position before the first row's first cell. */
  readonly ends: Address;
  readonly stride: number;
  /** How much of the range these and all before them took. */
  readonly share: number;
  /** Each with its row in the batch, whose cells are empty, and its offset in the file. */
  readonly flaws: readonly (Flaw & { row: number; offset: number })[];
  /** Of the header, which were left out. */
  readonly repeats: number;
}

export function* batchesOf(workspace: Workspace, records: Records): Generator<Batch> {
  const { path, range, layout, columns } = records;
  const usual = Math.min(MAX_RECORD_BYTES, Math.max(CHUNK_BYTES, BYTES_PER_COLUMN * columns));
  for (let start = range.start, size = usual; start < range.end; ) {
    const mark = workspace.mark();
    const wanted = Math.min(size, range.end - start);
    const text = workspace.reserve(wanted + 1 + PADDING);
    const ends = workspace.reserve(4 * (Math.min(wanted, MAX_RECORD_BYTES) + 2 * PADDING) + columns);
    const chunk = readAt(path, start, Buffer.from(workspace.u8.buffer, text, wanted));
    const isLast = start + wanted === range.end;
    // A CR at the very end may be half of a CRLF.
    const length = isLast ? chunk.length : 1 + Math.max(chunk.lastIndexOf(LF), chunk.lastIndexOf(CR, -2));
    const bytes = chunk.subarray(0, length);
    if (layout.backslashes) doubleQuotes(bytes, layout.delimiter);

    const placed = { bytes, text, ends, isLast, offset: start };
    const { taken, ...batch } = byKernel(workspace, placed, records) ?? byGrammar(workspace, placed, records);
    start = isLast && taken >= length ? range.end : start + taken;
    if (taken > 0) yield { ...batch, share: (start - range.start) / (range.end - range.start) };
    workspace.release(mark);
    size = taken === 0 ? 4 * size : size > MAX_RECORD_BYTES ? usual : size;
  }
}

/** It starts with a record, and unless it is the last, it ends with a line. */
interface Chunk {
  readonly bytes: Buffer;
  readonly text: Address;
  readonly ends: Address;
  readonly isLast: boolean;
  readonly offset: number;
}

type Found = Omit<Batch, "share"> & { taken: number };

function byKernel({ kernels, u8, i32 }: Workspace, chunk: Chunk, { layout, columns }: Records): Found | undefined {
  const { bytes, text, ends, isLast } = chunk;
  if (bytes.length >= MAX_RECORD_BYTES + Number(!isLast)) return undefined;
  if (layout.header && bytes.includes(layout.header, 0, "latin1")) return undefined;
  const length = bytes.length + Number(isLast && bytes.at(-1) !== LF);
  u8.fill(LF, text + bytes.length, text + length).fill(0, text + length, text + length + PADDING);
  const rows = kernels.findCells(text, length, layout.delimiter.charCodeAt(0), columns, ends);
  if (rows === 0) return undefined;
  return { rows, ends, stride: columns, flaws: [], repeats: 0, taken: i32[ends / 4 + rows * columns] + 1 - text };
}

/** Each row has a position of its own before its first cell. */
function byGrammar(workspace: Workspace, chunk: Chunk, { layout, columns }: Records): Found {
  const { bytes, text, isLast, offset } = chunk;
  const [positions, flaws]: [number[], Batch["flaws"][number][]] = [[], []];
  let [rows, repeats, taken] = [0, 0, 0];
  for (const record of recordsOf(bytes, layout.delimiter)) {
    // Short lines that should have had many cells could make far more positions than the chunk has bytes.
    if ((record.end === bytes.length && !isLast) || positions.length > bytes.length) break;
    taken = record.next;
    const kind = kindOf(bytes, record, layout, columns);
    repeats += Number(kind === "repeat");
    if (kind !== "row") continue;
    const flaw = flawIn(bytes, record, columns);
    if (flaw) flaws.push({ ...flaw, row: rows, offset: offset + record.start });
    positions.push(flaw ? text : text + record.start - 1);
    for (let cell = 0; cell < columns; cell++) positions.push(text + (flaw ? cell + 1 : record.cellEnds[cell]));
    rows++;
  }
  return { rows, ends: workspace.copy(Int32Array.from(positions)), stride: columns + 1, flaws, repeats, taken };
}
