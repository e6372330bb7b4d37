/** What a Parquet file's footer says that DuckDB does not pass on. The numbers are field ids in parquet.thrift. */
import { MAX_NESTING } from "../../columns/shape.ts";
import { type Range, readBytes, type SourceFile } from "../../storage/bytes.ts";
import { readStruct, type Struct, type Wanted } from "./thrift.ts";

export interface SchemaNode {
  readonly name: string;
  readonly id?: number;
  readonly isRepeated: boolean;
  readonly isOptional: boolean;
  /** Its physical type. */
  readonly stored?: number;
  /** How many of a timestamp's units make a second. */
  readonly perSecond?: number;
  readonly isHalf: boolean;
  /** The scale of a decimal of more digits than DuckDB's have. */
  readonly wideScale?: number;
  readonly children: readonly SchemaNode[];
  /** Its chunks among those of a row group. */
  readonly leaves: Range;
}

/** The bytes of one leaf in one row group. */
export interface Chunk extends Range {
  readonly values: number;
  readonly codec: number;
}

export interface RowGroup {
  readonly rows: number;
  readonly chunks: readonly Chunk[];
}

export interface Footer {
  readonly start: number;
  readonly columns: readonly SchemaNode[];
  readonly groups: readonly RowGroup[];
  readonly notes: ReadonlyMap<string, string>;
  /** The file's end as DuckDB is to see it. It misreads decimals of over 38 digits, so this calls them plain bytes. */
  readonly tail: Buffer;
}

const LOGICAL: Wanted = { 5: true, 8: { 2: { 1: true, 2: true, 3: true } }, 15: true };
const ELEMENT: Wanted = { 1: true, 3: true, 4: true, 5: true, 6: true, 7: true, 8: true, 9: true, 10: LOGICAL };
const CHUNK: Wanted = { 1: true, 3: { 4: true, 5: true, 7: true, 9: true, 11: true } };
const FILE: Wanted = { 2: ELEMENT, 3: true, 4: { 1: CHUNK, 3: true }, 5: { 1: true, 2: true }, 8: true };
const [REQUIRED, REPEATED, DECIMAL, MILLISECONDS, MICROSECONDS, MOST_DIGITS] = [0, 2, 5, 9, 10, 38];
const TAIL_BYTES = 1 << 16;

/** Those of some columns in some row groups, each with its column's name. */
export function chunksIn(groups: Footer["groups"], columns: Footer["columns"]): (Range & { column: string })[] {
  return groups.flatMap(({ chunks }) =>
    columns.flatMap(({ name, leaves }) =>
      chunks.slice(leaves.start, leaves.end).map((chunk) => ({ ...chunk, column: name })),
    ),
  );
}

let last: { key: string; footer: Footer } | undefined;

/** A thread often reads several partitions of one file in a row. */
export async function footerOf(file: SourceFile): Promise<Footer> {
  const key = JSON.stringify(file);
  if (last?.key !== key) last = { key, footer: await readFooter(file) };
  return last.footer;
}

async function readFooter(file: SourceFile): Promise<Footer> {
  const endOf = (length: number): Promise<Buffer> => readBytes(file, file.size - length, Buffer.alloc(length));
  const end = await endOf(Math.min(file.size, TAIL_BYTES));
  const magic = end.toString("latin1", end.length - 4);
  if (magic === "PARE") throw new Error("it is encrypted");
  // The file ends with its metadata, the length of that, and a magic number.
  const length = magic === "PAR1" && end.length >= 12 ? end.readUInt32LE(end.length - 8) + 8 : Infinity;
  if (length > file.size - 4) throw new Error("it has no footer, and may be cut short");
  const tail = length <= end.length ? end.subarray(-length) : await endOf(length);
  const metadata = readStruct(tail.subarray(0, -8), FILE);
  if (metadata[8]) throw new Error("it is encrypted");

  const elements = structsIn(metadata[2]);
  const root = treeOf(elements);
  const start = file.size - length;
  const groups = structsIn(metadata[4]).map((group) => rowGroupOf(group, root.leaves.end, start));
  const notes = new Map(structsIn(metadata[5]).map((pair) => [String(pair[1]), String(pair[2])]));
  return { start, columns: root.children, groups, notes, tail: withoutWideDecimals(tail, elements) };
}

function structsIn(list: unknown): Struct[] {
  return Array.isArray(list) ? list : [];
}

function isWideDecimal(element: Struct): boolean {
  return (element[6] === DECIMAL || (element[10] as Struct)?.[5] !== undefined) && Number(element[8]) > MOST_DIGITS;
}

function perSecondOf(element: Struct): number | undefined {
  const unit = ((element[10] as Struct)?.[8] as Struct)?.[2] as Struct | undefined;
  if (unit) return [1e3, 1e6, 1e9].find((_, at) => unit[at + 1]);
  return element[6] === MILLISECONDS ? 1e3 : element[6] === MICROSECONDS ? 1e6 : undefined;
}

function treeOf(elements: readonly Struct[]): SchemaNode {
  let [next, leaves] = [0, 0];
  const nodeAt = (depth: number): SchemaNode => {
    const element = elements[next++];
    if (!element || Number(element[5]) > elements.length) throw new Error("its schema is damaged");
    if (depth > 2 * MAX_NESTING) throw new Error("its columns are nested too deeply");
    const start = leaves;
    const children = Array.from({ length: Number(element[5] ?? 0) }, () => nodeAt(depth + 1));
    if (children.length === 0 && depth > 0) leaves++;
    return {
      name: String(element[4] ?? ""),
      id: element[9] as number | undefined,
      isRepeated: element[3] === REPEATED,
      isOptional: element[3] !== REQUIRED,
      stored: element[1] as number | undefined,
      perSecond: perSecondOf(element),
      isHalf: (element[10] as Struct)?.[15] !== undefined,
      wideScale: isWideDecimal(element) ? Number(element[7] ?? 0) : undefined,
      children,
      leaves: { start, end: leaves },
    };
  };
  return nodeAt(0);
}

function rowGroupOf(group: Struct, leaves: number, footerStart: number): RowGroup {
  const chunks = structsIn(group[1]).map((chunk) => {
    if (String(chunk[1] ?? "") !== "") throw new Error("it only lists other files, which hold the rows");
    const [codec, values, size, data, dictionary] = [4, 5, 7, 9, 11].map((id) =>
      Number((chunk[3] as Struct)?.[id] ?? 0),
    );
    const start = dictionary > 0 && (dictionary < data || data === 0) ? dictionary : data;
    return { start, end: start + size, values, codec };
  });
  const rows = Number(group[3]);
  const isSound = ({ start, end, values }: Chunk): boolean =>
    start >= 0 && start <= end && end <= footerStart && values >= rows && values < 2 ** 40;
  if (!(rows >= 0) || chunks.length !== leaves || !chunks.every(isSound)) throw new Error("its row groups are damaged");
  return { rows, chunks };
}

/** Each such element stops before its annotations, which are its last fields. */
function withoutWideDecimals(tail: Buffer, elements: readonly Struct[]): Buffer {
  const pieces: Buffer[] = [];
  let from = 0;
  for (const { starts, end } of elements.filter(isWideDecimal)) {
    pieces.push(tail.subarray(from, starts.slice(6).find(Boolean)));
    from = end - 1;
  }
  if (from === 0) return tail;
  const changed = Buffer.concat([...pieces, tail.subarray(from)]);
  changed.writeUInt32LE(changed.length - 8, changed.length - 8);
  return changed;
}
