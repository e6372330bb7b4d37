/** The arrays of a record batch. A buffer is read and decompressed only when it is asked for. */
import { loadLz4 } from "../codecs/lz4.ts";
import { loadZstd } from "../codecs/zstd.ts";
import { type FlatTable, longAt } from "./flatbuffer.ts";
import { type ArrowIndex, type Bytes, type Message, messageAt, readPart } from "./messages.ts";
import type { ArrowField, ArrowType } from "./schema.ts";

export interface ArrowArray {
  readonly field: ArrowField;
  readonly length: number;
  readonly nulls: number;
  /** In the order of the format's layout. The first marks nulls, in all but unions. */
  buffer(position: number, leastBytes: number): Buffer;
  readonly children: readonly ArrowArray[];
  /** The pieces of its dictionary, if it has one. */
  entries(): readonly ArrowArray[];
}

type Decode = (frame: Uint8Array, size?: number) => Uint8Array;

const CODECS = [loadLz4, loadZstd];

export class BatchReader {
  readonly #dictionaries = new Map<number, ArrowArray>();

  private constructor(
    private readonly bytes: Bytes,
    private readonly index: ArrowIndex,
    private readonly codecs: readonly Decode[],
  ) {}

  static async open(bytes: Bytes, index: ArrowIndex): Promise<BatchReader> {
    return new BatchReader(bytes, index, await Promise.all(CODECS.map((load) => load())));
  }

  /** Must come before those columns of those batches are read. */
  async fetch(batches: readonly number[], fields: readonly ArrowField[]): Promise<void> {
    const withParts = (field: ArrowField): ArrowField[] => [field, ...field.children.flatMap(withParts)];
    const coded = fields.flatMap(withParts).filter(({ dictionary }) => dictionary);
    await this.bytes.fetch?.(
      batches.flatMap((batch) => [
        this.index.batches[batch],
        ...coded.flatMap((field) => this.#piecesOf(field, batch)),
      ]),
    );
  }

  /** An array for each column. */
  columnsOf(batch: number): ArrowArray[] {
    const message = messageAt(this.bytes, this.index.batches[batch].start) as Message;
    return this.#arraysOf(message, message.header, this.index.fields, batch);
  }

  #arraysOf(
    message: Message,
    header: FlatTable | undefined,
    fields: readonly ArrowField[],
    batch: number,
  ): ArrowArray[] {
    if (!header) throw new Error("a batch is damaged");
    const [nodes, buffers, variadic] = [header.vector(1, 16), header.vector(2, 16), header.vector(4, 8)];
    const compression = header.table(3);
    const decode = compression && this.codecs[compression.integer(0, 1)];
    if (compression && !decode) throw new Error("it is compressed in a way that is newer than Keelfit");
    let [nextNode, nextBuffer, nextVariadic] = [0, 0, 0];

    const arrayOf = (field: ArrowField): ArrowArray => {
      const [length, nulls] = [longAt(nodes, 16 * nextNode), longAt(nodes, 16 * nextNode++ + 8)];
      const type = field.dictionary?.index ?? field.type;
      if (type.kind === "union" && message.isBeforeVersion5) nextBuffer++;
      const [first, count] = [
        nextBuffer,
        buffersOf(type) + (type.kind === "byteViews" ? longAt(variadic, 8 * nextVariadic++) : 0),
      ];
      nextBuffer += count;
      const read: Buffer[] = [];
      return {
        field,
        length,
        nulls,
        buffer: (position, leastBytes) => {
          if (!(position >= 0 && position < count)) throw new Error("a value lies in a buffer that is not there");
          read[position] ??= this.#buffer(message, buffers.subarray(16 * (first + position)), decode);
          if (read[position].length < leastBytes) throw new Error("a buffer is too short for its values");
          return read[position];
        },
        children: field.dictionary ? [] : field.children.map(arrayOf),
        entries: () => this.#entriesOf(field, batch),
      };
    };
    const arrays = fields.map(arrayOf);
    if (16 * nextNode !== nodes.length || 16 * nextBuffer !== buffers.length) {
      throw new Error("a batch does not fit its schema");
    }
    return arrays;
  }

  #buffer({ body, end }: Message, place: Buffer, decode: Decode | undefined): Buffer {
    const [offset, length] = [longAt(place, 0), longAt(place, 8)];
    if (offset < 0 || body + offset + length > end) throw new Error("a buffer lies outside its batch");
    const stored = readPart(this.bytes, body + offset, length);
    if (!decode || length === 0) return stored;
    // A size of -1 marks a buffer that was left as it was.
    const size = longAt(stored, 0);
    const plain = size <= 0 ? stored.subarray(8, size === 0 ? 8 : length) : decode(stored.subarray(8), size);
    if (size !== -1 && plain.length !== size) throw new Error("a compressed buffer is not of the size that it gives");
    return Buffer.from(plain.buffer, plain.byteOffset, plain.length);
  }

  #piecesOf(field: ArrowField, batch: number): ArrowIndex["dictionaries"] {
    const sent = this.index.dictionaries.filter(({ id, before }) => id === field.dictionary?.id && before <= batch);
    const whole = sent.findLastIndex(({ isDelta }) => !isDelta);
    return sent.slice(Math.max(0, whole));
  }

  #entriesOf(field: ArrowField, batch: number): ArrowArray[] {
    return this.#piecesOf(field, batch).map(({ start }) => {
      const message = this.#dictionaries.has(start) ? undefined : (messageAt(this.bytes, start) as Message);
      const values = [{ ...field, dictionary: undefined }];
      if (message) this.#dictionaries.set(start, this.#arraysOf(message, message.header?.table(1), values, batch)[0]);
      return this.#dictionaries.get(start) as ArrowArray;
    });
  }
}

function buffersOf(type: ArrowType): number {
  if (type.kind === "null" || type.kind === "runs") return 0;
  if (type.kind === "union") return type.isDense ? 2 : 1;
  if (type.kind === "struct" || type.kind === "fixedList") return 1;
  return type.kind === "bytes" || type.kind === "listView" ? 3 : 2;
}
