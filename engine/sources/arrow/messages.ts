/** An index of an Arrow IPC file or stream, from its metadata alone. With it a partition reads just what it needs. */
import { type Fetch, GAP_BYTES, type Range } from "../../storage/bytes.ts";
import { FlatTable, longAt } from "./flatbuffer.ts";
import { type ArrowField, readSchema, SCHEMA_MESSAGE } from "./schema.ts";

/** A file, or bytes in memory. */
export interface Bytes {
  readonly size: number;
  /** Where there is this, it must be called for bytes before they are read. */
  readonly fetch?: Fetch;
  read(start: number, length: number): Buffer;
}

export interface ArrowIndex {
  readonly fields: readonly ArrowField[];
  /** Where each record batch's message lies. `values` counts the items of its lists too. */
  readonly batches: readonly (Range & { rows: number; values: number })[];
  /** `before` is the first record batch that the dictionary applies to. A delta adds to the one before it. */
  readonly dictionaries: readonly (Range & { id: number; isDelta: boolean; before: number })[];
}

export interface Message {
  readonly kind: number;
  readonly header: FlatTable | undefined;
  /** Before version 5, a union had a buffer for nulls. */
  readonly isBeforeVersion5: boolean;
  readonly body: number;
  readonly end: number;
}

const FILE_MAGIC = "ARROW1";
const [DICTIONARY_MESSAGE, BATCH_MESSAGE] = [2, 3];
const BLOCK_BYTES = 24;
/** What is fetched with a message's first bytes: enough for most headers, or among small messages for many. */
const [HEADER_BYTES, RUN_BYTES] = [1 << 14, 8 << 20];

export function readPart(bytes: Bytes, start: number, length: number): Buffer {
  if (!(start >= 0 && length >= 0 && start + length <= bytes.size))
    throw new Error("it ends in the middle of a message");
  return bytes.read(start, length);
}

async function fetchPart(bytes: Bytes, start: number, length: number): Promise<Buffer> {
  await bytes.fetch?.([{ start, end: start + length }]);
  return readPart(bytes, start, length);
}

/** Before Arrow 0.15 no marker came before the length. */
function headerAt(bytes: Bytes, start: number): [at: number, length: number] {
  if (start === bytes.size) return [start, 0];
  const first = readPart(bytes, start, 4).readInt32LE();
  return first === -1 ? [start + 8, readPart(bytes, start + 4, 4).readInt32LE()] : [start + 4, first];
}

/** Nothing, at the end of a stream. */
export function messageAt(bytes: Bytes, start: number): Message | undefined {
  const [at, length] = headerAt(bytes, start);
  if (length === 0) return undefined;
  const message = FlatTable.root(readPart(bytes, at, length));
  const [body, size] = [at + length, message.integer(3, 8)];
  if (!(size >= 0 && body + size <= bytes.size)) throw new Error("it ends in the middle of a message");
  const isBeforeVersion5 = message.integer(0, 2) < 4;
  return { kind: message.integer(1, 1), header: message.table(2), isBeforeVersion5, body, end: body + size };
}

export async function indexArrow(bytes: Bytes): Promise<ArrowIndex> {
  const batches: ArrowIndex["batches"][number][] = [];
  const dictionaries: ArrowIndex["dictionaries"][number][] = [];
  let smallInARow = 0;
  const fetchMessage = async (start: number): Promise<Message | undefined> => {
    await bytes.fetch?.([{ start, end: start + 8 }], Math.min(RUN_BYTES, HEADER_BYTES * 2 ** smallInARow));
    const [at, length] = headerAt(bytes, start);
    await bytes.fetch?.([{ start: at, end: at + length }]);
    const message = messageAt(bytes, start);
    smallInARow = message && message.end - start < GAP_BYTES ? smallInARow + 1 : 0;
    return message;
  };
  const add = (start: number, { kind, header, end = start }: Partial<Message> = {}): void => {
    if (kind === DICTIONARY_MESSAGE && header) {
      const [id, isDelta] = [header.integer(0, 8), header.integer(2, 1) !== 0];
      dictionaries.push({ start, end, id, isDelta, before: batches.length });
    } else if (kind === BATCH_MESSAGE && header) {
      batches.push({ start, end, ...sizeOf(header, fields) });
    } else {
      throw new Error("it has a message that holds no rows");
    }
  };

  let fields: ArrowField[];
  if ((await fetchPart(bytes, 0, FILE_MAGIC.length)).toString() === FILE_MAGIC) {
    const tail = await fetchPart(bytes, bytes.size - FILE_MAGIC.length - 4, FILE_MAGIC.length + 4);
    if (tail.toString("latin1", 4) !== FILE_MAGIC) throw new Error("it has no footer");
    const length = tail.readInt32LE();
    const footer = FlatTable.root(await fetchPart(bytes, bytes.size - tail.length - length, length));
    fields = readSchema(footer.table(1));
    for (const blocks of [footer.vector(2, BLOCK_BYTES), footer.vector(3, BLOCK_BYTES)]) {
      for (let at = 0; at < blocks.length; at += BLOCK_BYTES)
        add(longAt(blocks, at), await fetchMessage(longAt(blocks, at)));
    }
    return { fields, batches, dictionaries };
  }
  const first = await fetchMessage(0);
  if (first?.kind !== SCHEMA_MESSAGE) throw new Error("it does not start with a schema");
  fields = readSchema(first.header);
  let start = first.end;
  for (let next = await fetchMessage(start); next; start = next.end, next = await fetchMessage(start)) add(start, next);
  // Streams that were put end to end would lose all but the first.
  if (bytes.size - start > 8) throw new Error("more bytes follow the end of its stream");
  return { fields, batches, dictionaries };
}

/** Arrow's own limit for one array that any library can read. */
const MOST_ROWS = 2 ** 31 - 1;

function sizeOf(batch: FlatTable, fields: readonly ArrowField[]): { rows: number; values: number } {
  const [rows, nodes] = [batch.integer(0, 8), batch.vector(1, 16)];
  let [next, values] = [0, 0];
  const visit = ({ children, dictionary, type }: ArrowField, isColumn: boolean): void => {
    const length = longAt(nodes, 16 * next++);
    if (!(length >= 0 && length <= MOST_ROWS) || (isColumn && length !== rows)) throw new Error("a batch is damaged");
    if (dictionary || children.length === 0 || type.kind === "runs") values += length;
    if (!dictionary) for (const child of children) visit(child, false);
  };
  for (const field of fields) visit(field, true);
  return { rows: fields.length === 0 ? 0 : rows, values };
}
