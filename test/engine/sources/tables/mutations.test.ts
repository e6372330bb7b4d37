import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Resources } from "../../../../engine/passes/resources.ts";
import { resultsOf } from "../../../../engine/passes/sums.ts";
import { deletedRows } from "../../../../engine/sources/tables/deletes.ts";
import { readAvro } from "../../../../engine/sources/tables/iceberg/avro.ts";
import { orDamaged } from "../../../../engine/sources/tables/log-reader.ts";
import { readTablePass } from "../../../../engine/sources/tables/pass.ts";
import { folderWith } from "../../../support/jobs.ts";
import { expectToSurviveMutations } from "../../../support/mutations.ts";
import { copyOf, filesIn, select, TABLES } from "../../../support/table-logs.ts";

const resources = new Resources(folderWith());

async function filesOf(root: string, format: string) {
  const partitions = (async function* () {
    yield { index: 0, resources, data: { format, folder: join(root, "t"), root } };
  })();
  return resultsOf(await readTablePass.run(partitions, null))[0].files;
}

/** Mutates the last file that matches. */
function mutating(root: string, pattern: RegExp, count: number, read: () => Promise<unknown>, expected?) {
  const path = filesIn(root, pattern).at(-1);
  const readWith = (bytes: Buffer) => {
    writeFileSync(path, bytes);
    return read();
  };
  return expectToSurviveMutations(readFileSync(path), count, readWith, expected);
}

test.each([
  ["delta_deletes", "delta", /5\.json$/, 10],
  ["delta_partitions", "delta", /\.json$/, 60],
  ["delta_checkpoint_json", "delta", /checkpoint.*\.json$/, 10],
  ["delta_rs", "delta", /checkpoint\.parquet$/, 10],
  ["iceberg_imported", "iceberg", /metadata\.json$/, 60],
  ["iceberg_evolved", "iceberg", /metadata\.json$/, 20],
  ["iceberg_orc", "iceberg", /snap-.*\.avro$/, 60],
  ["iceberg_imported", "iceberg", /metadata\/(?!snap).*\.avro$/, 60],
  ["stream_sink", "sink", /\.compact$/, 40],
])("the log of %s survives damage to its %s file %s", (name, format, pattern, count) => {
  const root = copyOf(name);
  return mutating(root, pattern, count, () => filesOf(root, format));
});

test.each(["null", "deflate", "snappy", "zstandard"])("a manifest in the codec %s survives damage", async (codec) => {
  const manifests = filesIn(join(TABLES, "iceberg_python"), /-m0\.avro$/).map((path) => readFileSync(path));
  const manifest = manifests.find((bytes) => new RegExp(`avro\\.codec.${codec}`, "s").test(bytes.toString("latin1")));
  const read = (bytes: Buffer) => orDamaged("table", "manifest", () => readAvro(bytes, (record) => record));
  await expectToSurviveMutations(manifest, 40, read);
});

test("a damaged schema gives rows or an error", () => {
  const root = copyOf("delta_ml_vectors");
  return mutating(root, /\.json$/, 15, () => select(root, "t"));
});

test("a damaged file of deletion vectors gives the right rows or an error", async () => {
  const root = copyOf("iceberg_deletion_vectors");
  const read = async () =>
    Promise.all(
      (await filesOf(root, "iceberg")).map((file) => deletedRows(file, { start: 0, end: 300 }, 300, resources)),
    );
  await mutating(root, /\.puffin$/, 30, read, await read());
});

test("a damaged bitmap with no checksum gives rows within the file, or an error", async () => {
  const vectors = (await filesOf(copyOf("delta_deletes"), "delta")).flatMap(({ view }) => view.deletes);
  const { file, range, count } = vectors.sort((a, b) => b.count - a.count)[0];
  const read = async (bytes: Buffer) => {
    const view = { title: "table", deletes: [{ kind: "inline", bytes, count }] };
    const rows = await deletedRows({ name: "a", view }, { start: 0, end: 1e9 }, 70_070, resources);
    expect([rows.length, rows.at(-1) < 70_070]).toEqual([count, true]);
  };
  await expectToSurviveMutations(readFileSync(file.path).subarray(range.start + 4, range.end - 4), 100, read);
});
