import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { FIXTURES } from "../support/jobs.ts";
import { fixture, select, zipOf } from "../support/packed.ts";
import { startS3 } from "./server.ts";

let s3: Awaited<ReturnType<typeof startS3>>;

beforeAll(async () => {
  s3 = await startS3();
  for (const name of Object.keys(process.env).filter((key) => key.startsWith("AWS_"))) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
});
afterAll(() => s3.stop());

const parquet = readFileSync(join(FIXTURES, "formats/pandas.parquet"));
const nested = zipOf({ "k=1/in.zip": zipOf({ "a.parquet": parquet }), "other/b.csv.bz2": fixture("streams.bz2") });

test.each([
  ["streams.bz2", fixture("streams.bz2"), ""],
  ["zip64.zip", fixture("zip64.zip"), ""],
  ["libreoffice.xlsx", fixture("libreoffice.xlsx"), ""],
  ["columns.json", fixture("pandas-columns.json"), ""],
  ["nested.zip", nested, "/k=1/in.zip/*.parquet"],
  ["nested.zip", nested, "/other"],
])("%s gives the rows that it does on a disk (%#)", async (name, bytes, members) => {
  await s3.put(name, bytes);
  const { columns, rows } = await select({ [name]: bytes }, { paths: [name + members] });
  expect(await select({}, { paths: [`s3://lake/${name}${members}`] })).toMatchObject({ columns, rows });
});
