import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { loadLz4 } from "../../../../engine/sources/codecs/lz4.ts";
import { decompress } from "../../../../engine/sources/codecs/streams.ts";
import { loadZstd } from "../../../../engine/sources/codecs/zstd.ts";
import { asDamage } from "../../../../engine/sources/containers/damage.ts";
import { expectToSurviveMutations } from "../../../support/mutations.ts";
import { fixture } from "../../../support/packed.ts";

const textOf = (lines: number) =>
  `x,c\n${Array.from({ length: lines }, (_, i) => `${i % 97},${"ab"[i % 2].repeat(1 + (i % 9))}\n`).join("")}`;
const [short, long] = [textOf(300), textOf(30_000)];

function streamed(codec, bytes: Buffer, step = 1 << 20): Promise<string> {
  const pieces = Array.from({ length: Math.ceil(bytes.length / step) }, (_, i) =>
    bytes.subarray(i * step, (i + 1) * step),
  );
  return buffer(decompress(codec, Readable.from(pieces))).then(String);
}

/** A decoder's own errors say what is wrong. One such as a RangeError is a slip of ours. */
function orDamage(read: (bytes: Buffer) => string | Promise<string>) {
  return async (bytes: Buffer) => {
    try {
      return await read(bytes);
    } catch (error) {
      throw error.constructor === Error ? asDamage(error, "it") : error;
    }
  };
}

describe.each([
  ["linked.lz4", loadLz4],
  ["independent.lz4", loadLz4],
  ["plain.zst", loadZstd],
  ["parallel.zst", loadZstd],
])("%s as one buffer", (name, load) => {
  const frame = fixture(name);

  test("is decoded, with or without its size, and among skippable frames", async () => {
    const decode = await load();
    const skippable = Buffer.from("5a2a4d1802000000ffff", "hex");
    expect(Buffer.from(decode(frame, long.length)).toString()).toBe(long);
    expect(Buffer.from(decode(Buffer.concat([skippable, frame, skippable, frame]))).toString()).toBe(long + long);
  });

  test("must have the size that is given", async () => {
    const decode = await load();
    expect(() => decode(frame, 1000)).toThrow("more than 1000 bytes");
    expect(() => decode(frame, 2 ** 40)).toThrow(`it decodes to ${long.length} bytes`);
  });

  test("is right or refused when mutated", async () => {
    const decode = await load();
    const read = orDamage((bytes) => Buffer.from(decode(bytes, long.length)).toString());
    await expectToSurviveMutations(frame, 100, read, long);
  });
});

test.each([
  ["header", 6],
  ["block", 30],
  ["frame", -1],
])("the checksum of an LZ4 %s is verified", async (what, at) => {
  const [decode, frame] = [await loadLz4(), fixture("linked.lz4")];
  frame[(at + frame.length) % frame.length] ^= 1;
  expect(() => decode(frame)).toThrow(`an LZ4 ${what} has the wrong checksum`);
});

describe("a stream", () => {
  const members = Buffer.concat([gzipSync(short.slice(0, 1001)), gzipSync(""), gzipSync(short.slice(1001))]);

  test.each([
    ["bzip2", fixture("blocks.bz2"), long],
    ["bzip2", fixture("streams.bz2"), short],
    ["bzip2", Buffer.concat([fixture("streams.bz2"), Buffer.alloc(9000)]), short],
    ["bzip2", fixture("ones.bz2"), "1111111\n".repeat(2 ** 17)],
    ["zstd", fixture("parallel.zst"), long],
    ["gzip", members, short],
    ["gzip", Buffer.concat([members, Buffer.alloc(900)]), short],
  ])("of %s is decoded however it is cut (%#)", async (codec, bytes, expected) => {
    for (const step of [7, 1000, 1 << 20]) expect((await streamed(codec, bytes, step)) === expected).toBe(true);
  });

  test.each([
    ["bzip2", fixture("streams.bz2")],
    ["zstd", fixture("plain.zst")],
    ["gzip", members],
  ])("of %s does not lose what follows it", async (codec, bytes) => {
    await expect(streamed(codec, Buffer.concat([bytes, Buffer.from("\0\0more rows\n")]))).rejects.toThrow(/other/);
  });

  test("of bzip2 is right or refused when mutated", async () => {
    const read = orDamage((bytes) => streamed("bzip2", bytes));
    await expectToSurviveMutations(fixture("blocks.bz2"), 60, read, long);
  });
});
