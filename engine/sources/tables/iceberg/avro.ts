/**
 * Avro's container files, in which Iceberg keeps its manifests. The library avsc is not used: it follows a damaged
 * length without bound, and refuses the names that Iceberg gives to partition columns in other alphabets.
 */
import { crc32, inflateRawSync } from "node:zlib";
import { z } from "zod";
import { quote } from "../../../errors.ts";
import { loadZstd } from "../../codecs/zstd.ts";
import { Cursor } from "../cursor.ts";
import { MOST_METADATA_BYTES } from "../log-reader.ts";

const MAGIC = "Obj\x01";
const SYNC_BYTES = 16;
/** Nulls take no bytes, so only this bounds the work that a few bytes can ask for. */
const MOST_VALUES_PER_BYTE = 16;

/** A long is a number, or a bigint where that would round it. A union is the value of its branch. */
type Decoder = (cursor: Cursor) => unknown;

const CODECS = new Map<string, (block: Buffer) => Uint8Array | Promise<Uint8Array>>([
  ["null", (block) => block],
  ["deflate", (block) => inflateRawSync(block, { maxOutputLength: MOST_METADATA_BYTES })],
  ["zstandard", async (block) => (await loadZstd())(block)],
  [
    "snappy",
    async (block) => {
      const bytes = (await import("snappyjs")).uncompress(block.subarray(0, -4), MOST_METADATA_BYTES);
      if (crc32(bytes) !== block.readUInt32BE(block.length - 4)) throw new Error("a checksum is wrong");
      return bytes;
    },
  ],
]);

/** @param convert Takes from a record what is needed of it, so that the rest is not held. */
export async function readAvro<Item>(bytes: Buffer, convert: (record: unknown) => Item): Promise<Item[]> {
  const cursor = new Cursor(bytes);
  if (cursor.take(MAGIC.length).toString("latin1") !== MAGIC) throw new Error("it is not an Avro file");
  const header = new Map(blocksOf(cursor, () => [readText(cursor), readText(cursor)] as const));
  const sync = cursor.take(SYNC_BYTES);
  const codec = header.get("avro.codec") ?? "null";
  const decompress = CODECS.get(codec);
  if (!decompress) throw new Error(`its codec, ${quote(codec)}, is none of ${[...CODECS.keys()].join(", ")}`);
  const budget = { values: 0 };
  const decode = decoderOf(JSON.parse(header.get("avro.schema") ?? ""), new Map(), budget);
  const items: Item[] = [];
  while (cursor.left > 0) {
    const count = readCount(cursor);
    const block = new Cursor(await decompress(readBytes(cursor)));
    budget.values = MOST_VALUES_PER_BYTE * block.left;
    for (const item of itemsOf(block, count, () => convert(decode(block)))) items.push(item);
    if (block.left > 0 || !cursor.take(SYNC_BYTES).equals(sync))
      throw new Error("a block does not end where it should");
  }
  return items;
}

const PRIMITIVES = new Map<string, Decoder>([
  ["null", () => null],
  ["boolean", (cursor) => cursor.uint8() !== 0],
  ["int", readLong],
  ["long", readLong],
  ["float", (cursor) => cursor.take(4).readFloatLE()],
  ["double", (cursor) => cursor.take(8).readDoubleLE()],
  ["bytes", readBytes],
  ["string", readText],
]);

const complexSchema = z.object({
  type: z.unknown(),
  name: z.string().default(""),
  fields: z.array(z.object({ name: z.string(), type: z.unknown() })).default([]),
  items: z.unknown().optional(),
  size: z.number().int().default(-1),
});

/** Manifests have no enums, and write their maps as arrays. */
function decoderOf(schema: unknown, named: Map<string, Decoder>, budget: { values: number }): Decoder {
  const inner = (part: unknown): Decoder => decoderOf(part, named, budget);
  const spend = (values: number): void => {
    budget.values -= values;
    if (budget.values < 0) throw new Error("it has more values than its bytes can hold");
  };
  if (typeof schema === "string") {
    const decoder = PRIMITIVES.get(schema) ?? named.get(schema.replace(/^.*\./, ""));
    if (!decoder) throw new Error(`its schema has the unknown type ${quote(schema)}`);
    return decoder;
  }
  if (Array.isArray(schema)) {
    const branches = schema.map(inner);
    return (cursor) => {
      const branch = branches[readCount(cursor)];
      if (!branch) throw new Error("a union has no such branch");
      return branch(cursor);
    };
  }
  const { type, name, fields, items, size } = complexSchema.parse(schema);
  const define = (decoder: Decoder): Decoder => {
    named.set(name.replace(/^.*\./, ""), decoder);
    return decoder;
  };
  if (type === "fixed") return define((cursor) => cursor.take(size));
  if (type === "array") {
    const item = inner(items);
    return (cursor) =>
      blocksOf(cursor, () => {
        spend(1);
        return item(cursor);
      });
  }
  if (type !== "record") return inner(type);
  const decoders = fields.map((field) => inner(field.type));
  return define((cursor) => {
    spend(fields.length);
    const record: Record<string, unknown> = Object.create(null);
    for (let i = 0; i < fields.length; i++) record[fields[i].name] = decoders[i](cursor);
    return record;
  });
}

/** The items of an array or a map. A block with a negative count gives its length in bytes too. */
function blocksOf<Item>(cursor: Cursor, read: () => Item): Item[] {
  const blocks: Item[][] = [];
  for (let count = readCount(cursor); count !== 0; count = readCount(cursor)) {
    if (count < 0) readLong(cursor);
    blocks.push(itemsOf(cursor, Math.abs(count), read));
  }
  return blocks.length === 1 ? blocks[0] : blocks.flat();
}

function itemsOf<Item>(cursor: Cursor, count: number, read: () => Item): Item[] {
  if (count > cursor.left) throw new Error("a list is longer than the file");
  const items: Item[] = [];
  while (items.length < count) items.push(read());
  return items;
}

/** Seven bits to a byte, lowest first, with the sign in the lowest bit. */
function readLong(cursor: Cursor): number | bigint {
  let value = 0;
  for (let scale = 1; scale < 2 ** 49; scale *= 128) {
    const byte = cursor.uint8();
    value += (byte & 127) * scale;
    if (byte < 128) return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }
  let wide = BigInt(value);
  for (let shift = 49n; shift < 70n; shift += 7n) {
    const byte = cursor.uint8();
    wide |= BigInt(byte & 127) << shift;
    if (byte >= 128) continue;
    const long = (wide >> 1n) ^ -(wide & 1n);
    return Number.isSafeInteger(Number(long)) ? Number(long) : long;
  }
  throw new Error("a number has too many bytes");
}

function readCount(cursor: Cursor): number {
  return Number(readLong(cursor));
}

function readBytes(cursor: Cursor): Buffer {
  return cursor.take(readCount(cursor));
}

function readText(cursor: Cursor): string {
  return readBytes(cursor).toString();
}
