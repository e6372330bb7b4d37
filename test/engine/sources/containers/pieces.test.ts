import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Resources } from "../../../../engine/passes/resources.ts";
import { opened, piecesOf } from "../../../../engine/sources/containers/pieces.ts";
import { openSource } from "../../../../engine/sources/source.ts";
import { chunksOf } from "../../../../engine/storage/bytes.ts";
import { withCluster } from "../../../support/in-process.ts";
import { folderWith, train } from "../../../support/jobs.ts";
import { expectToSurviveMutations } from "../../../support/mutations.ts";
import { fixture } from "../../../support/packed.ts";

/** What the fixtures hold. */
const LONG = `x,c\n${Array.from({ length: 30_000 }, (_, i) => `${i % 97},${"ab"[i % 2].repeat(1 + (i % 9))}\n`).join("")}`;
const OPTIONS = { partitionSize: "128k" };

const cutInto = (text: string, size: number) =>
  Array.from({ length: Math.ceil(text.length / size) }, (_, at) => Buffer.from(text.slice(at * size, (at + 1) * size)));

function bgzip(text: string): Buffer {
  const members = [...cutInto(text, 5001), Buffer.alloc(0)].map((part) => {
    const header = Buffer.from("1f8b08040000000000ff0600424302000000", "hex");
    const rest = gzipSync(part).subarray(10);
    header.writeUInt16LE(header.length + rest.length - 1, 16);
    return [header, rest];
  });
  return Buffer.concat(members.flat());
}

/** Frames that give their size, each of one block that is stored as it is. */
function sizedFrames(text: string): Buffer {
  const frames = cutInto(text, 7001).map((part) => {
    const header = Buffer.from("28b52ffd600000000000", "hex");
    header.writeUInt16LE(part.length - 256, 5);
    header.writeUIntLE((part.length << 3) + 1, 7, 3);
    return [header, part];
  });
  return Buffer.concat(frames.flat());
}

const repeated = (name: string, times: number) => Buffer.concat(Array(times).fill(fixture(name)));

async function open(bytes: Buffer) {
  const folder = folderWith({ d: bytes });
  const listed = {
    path: join(folder, "d"),
    name: "d",
    size: bytes.length,
    modified: statSync(join(folder, "d")).mtimeMs,
  };
  const source = await withCluster({ executors: 2 }, (cluster) => openSource(cluster, [listed], OPTIONS, "data"));
  const [{ file }, scratch] = [source.files[0], folderWith()];
  return { pieces: piecesOf(file), data: await opened(file, new Resources(scratch)), scratch };
}

describe.each([
  ["bzip2 blocks, in two streams", repeated("blocks.bz2", 2), LONG.repeat(2), true],
  ["bgzip", bgzip(LONG), LONG, false],
  ["zstd frames that give their sizes", sizedFrames(LONG), LONG, false],
  ["zstd frames from pzstd", repeated("parallel.zst", 5), LONG.repeat(5), true],
])("%s", (_, bytes, text, areKept) => {
  test("are read from anywhere, and go to scratch only if they had to be measured", async () => {
    const { pieces, data, scratch } = await open(bytes);
    expect([pieces.offsets.length > 3, pieces.areKept, data.size]).toEqual([true, areKept, text.length]);
    const place = fc.oneof(fc.nat(text.length + 9), fc.constantFrom(...pieces.offsets));
    await fc.assert(
      fc.asyncProperty(place, place, async (start, end) => {
        expect(String(await buffer(chunksOf(data, { start, end }))) === text.slice(start, end)).toBe(true);
      }),
      { numRuns: 30 },
    );
    expect(readdirSync(scratch).length > 0).toBe(areKept);
  });

  test("give the model of the plain text, through lost workers", async () => {
    const spec = { data: OPTIONS, label: "x", features: { categorical: ["c"] }, model: { linearRegression: {} } };
    const plain = await train(text, spec);
    const packed = await train({ "data.csv": bytes }, spec, { executors: 3, threads: 2, deathRate: 0.05 });
    expect(packed.files["model.json"]).toBe(plain.files["model.json"]);
  });
});

test("a file of one stream is not cut", async () => {
  const { pieces, data } = await open(gzipSync(LONG, { level: 0 }));
  expect([pieces, data.size]).toEqual([undefined, LONG.length]);
});

test("a bad row is named by its line in the whole text", async () => {
  const data = { "data.csv": bgzip(`${LONG}1,a,b\n1,a\n`) };
  await expect(train(data, { data: OPTIONS, label: "x", features: { categorical: ["c"] } })).rejects.toThrow(
    "data.csv, line 30002",
  );
});

test.each([
  ["bzip2", repeated("blocks.bz2", 2), LONG.repeat(2)],
  ["bgzip", bgzip(LONG), LONG],
])("%s in pieces is right or refused when mutated", async (_, bytes, text) => {
  await expectToSurviveMutations(bytes, 15, async (mutated) => {
    const read = String(await buffer(chunksOf((await open(mutated)).data)));
    // With its magic number damaged, it is some other kind of file.
    if (mutated.subarray(0, 10).equals(bytes.subarray(0, 10))) expect(read === text).toBe(true);
  });
});
