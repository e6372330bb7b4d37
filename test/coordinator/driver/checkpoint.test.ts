import { readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deserialize, serialize } from "node:v8";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CheckpointFile } from "../../../coordinator/driver/checkpoint.ts";
import { digestOf } from "../../../engine/passes/digest.ts";
import { folderWith } from "../../support/jobs.ts";

const VALUES = ["first", "", "the third value"];

function written() {
  const path = join(folderWith(), "checkpoint");
  const file = new CheckpointFile(path);
  for (const value of VALUES) file.put(digestOf(value), Buffer.from(value));
  file.close();
  return path;
}

function valuesIn(path: string, build?: string, keys = VALUES) {
  const file = new CheckpointFile(path, build);
  const values = keys.map((value) => file.get(digestOf(value))?.toString());
  file.close();
  return values;
}

test("a checkpoint that is cut anywhere gives its whole entries, and takes more after them", () => {
  const { size } = statSync(written());
  const counts = new Set();
  for (let length = 0; length <= size; length++) {
    const path = written();
    truncateSync(path, length);
    const file = new CheckpointFile(path);
    file.put(digestOf("later"), Buffer.from("later"));
    file.close();
    const found = valuesIn(path).filter((value) => value !== undefined);
    expect(found).toEqual(VALUES.slice(0, found.length));
    expect(valuesIn(path, undefined, ["later"])).toEqual(["later"]);
    counts.add(found.length);
  }
  expect([...counts]).toEqual([0, 1, 2, 3]);
});

test("a garbled byte costs entries, and never gives a wrong value", () => {
  const path = written();
  const bytes = readFileSync(path);
  for (let at = 0; at < bytes.length; at++) {
    writeFileSync(path, bytes.with(at, bytes[at] ^ 0x10));
    const found = valuesIn(path);
    expect(found).toContain(undefined);
    for (const [i, value] of found.entries()) expect([VALUES[i], undefined]).toContain(value);
  }
});

test("another build's checkpoint is set aside, with a notice", () => {
  const file = new CheckpointFile(written(), "9.9.9+other");
  expect([file.get(digestOf("first")), file.notice]).toEqual([undefined, expect.stringContaining("another build")]);
  file.close();
});

test("a digest survives the wire, and tells apart what JSON would confuse", () => {
  const anything = fc.anything({ withMap: true, withSet: true, withTypedArray: true, withBigInt: true });
  fc.assert(fc.property(anything, (value) => digestOf(value).equals(digestOf(deserialize(serialize(value))))));
  const lookalikes = [
    null,
    0,
    -0,
    Number.NaN,
    Infinity,
    "NaN",
    1n,
    1,
    "1",
    {},
    [],
    new Map(),
    new Set(),
    new Map([[1, 2]]),
  ];
  const arrays = [[0], Uint8Array.of(0), Int8Array.of(0), Float64Array.of(0), Float64Array.of(-0)];
  const digests = [...lookalikes, ...arrays].map((value) => digestOf(value).toString("hex"));
  expect(new Set(digests).size).toBe(digests.length);
});
