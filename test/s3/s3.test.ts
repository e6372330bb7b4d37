import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { DuckDBInstance } from "@duckdb/node-api";
import { Table, tableFromArrays, tableToIPC } from "apache-arrow";
import { afterAll, beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { listFiles } from "../../engine/sources/files.ts";
import { Coordinator, smallJob } from "../support/coordinator.ts";
import { FIXTURES, folderWith, keelfit, manifestOf, train, trainIn } from "../support/jobs.ts";
import { LISTED, REFUSED, TREE } from "../support/listing-cases.ts";
import { add, commit, copyOf, creation, EXPECTED, filesIn, select, TABLES } from "../support/table-logs.ts";
import { PEOPLE, people, toCsv } from "../support/tables.ts";
import { startS3 } from "./server.ts";

const csv = toCsv(people(3000).map((row) => ({ ...row, note: row.id % 7 ? "" : "two\nlines" })));
let s3: Awaited<ReturnType<typeof startS3>>;

beforeAll(async () => {
  s3 = await startS3();
  for (const name of Object.keys(process.env).filter((key) => key.startsWith("AWS_"))) vi.stubEnv(name, undefined);
  for (const [name, value] of Object.entries(s3.env)) vi.stubEnv(name, value);
  await s3.put("in/data.csv", csv);
});
beforeEach(() => void Object.assign(s3.traffic, { bytes: 0, urls: [], methods: [], fault: () => undefined }));
afterAll(() => s3.stop());

const fromS3 = (path: string, spec = PEOPLE, data = {}) =>
  trainIn(folderWith(), { ...spec, data: { paths: [`s3://lake/${path}`], ...data } }, { executors: 2 });
const modelOf = ({ files }) => files["model.json"];

test("every format, and every folder that Spark wrote, gives the model that it does from a disk", async () => {
  const folder = join(FIXTURES, "formats");
  for (const path of readdirSync(folder, { recursive: true })) {
    if (statSync(join(folder, path)).isFile()) await s3.put(`odd name+%20/${path}`, readFileSync(join(folder, path)));
  }
  const spec = { features: { numeric: ["x", "price"], categorical: ["city", "town"] }, split: { train: 4, test: 1 } };
  const data = { partitionSize: "2k" };
  for (const name of readdirSync(folder).filter((entry) => entry !== "write.py")) {
    const local = await trainIn(folder, { ...spec, data: { paths: [name], ...data } });
    expect(modelOf(await fromS3(`odd name+%20/${name}`, spec, data)), name).toBe(modelOf(local));
  }
});

test("prefixes and globs list, through every page, the files that a disk would and in its order", async () => {
  const names = ["a-b/1.csv", "a/2.csv", "a/_SUCCESS", "a/_temporary/3.csv", "a/deep/4.csv", "a/notes.md", "ab.csv"];
  const many = Array.from({ length: 1010 }, (_, part) => `many/part-${part}`);
  for (const name of [...names, ...many]) await s3.put(`tree/${name}`, "x");
  const root = folderWith(Object.fromEntries([...names, ...many].map((name) => [name, "x"])));
  for (const pattern of ["a", "a/", "a*", "*/*.csv", "**/[24].csv", "{ab.csv,a/deep}", "many"]) {
    const list = async (path: string) =>
      (await listFiles([path], root, "data", () => {})).map(({ name }) => name.replace("s3://lake/tree/", ""));
    expect(await list(`s3://lake/tree/${pattern}`), pattern).toEqual(await list(pattern));
  }
  expect(s3.traffic.urls.filter((url) => url.includes("continuation-token")).length).toBeGreaterThan(0);
});

async function upload(folder: string, prefix: string) {
  for (const path of filesIn(folder, /./).filter((entry) => statSync(entry).isFile())) {
    await s3.put(`${prefix}${path.slice(folder.length)}`, readFileSync(path));
  }
}

test("bookkeeping, odd names and saved data sets are listed as on a disk", async () => {
  for (const name of TREE) await s3.put(`cases/${name}`, "x");
  const list = async (pattern: string) => {
    const warnings = [];
    const files = await listFiles([`s3://lake/cases/${pattern}`], "/", "data", (warning) => warnings.push(warning));
    return { names: files.map(({ name }) => name.replace("s3://lake/cases/", "")), warnings };
  };
  for (const [pattern, names, warning] of LISTED) {
    expect(await list(pattern), pattern).toEqual({ names, warnings: warning ? [expect.stringMatching(warning)] : [] });
  }
  for (const [pattern, message] of REFUSED) await expect(list(pattern), pattern).rejects.toThrow(message);
});

describe("tables", () => {
  beforeAll(() => upload(TABLES, "warehouse (1)"));
  const urlOf = (path: string) => `s3a://lake/warehouse (1)/${path}`;

  test.each(EXPECTED)("$name at version $version has its writer's rows", async ({ name, version, rows }) => {
    expect((await select("/", { paths: [urlOf(name)], version })).rows).toEqual((await select(TABLES, rows)).rows);
  });

  test.each([
    "delta_deletes/*.parquet",
    "delta_checkpoint_parts/p=2",
    "delta_ml_*",
    "iceberg_position_deletes/**",
    "iceberg_position_deletes/data",
    "iceberg_position_deletes/metadata/v4.metadata.json",
  ])("%s gives what it does on a disk", async (path) => {
    expect((await select("/", urlOf(path))).rows).toEqual((await select(TABLES, path)).rows);
  });

  test("a table's files are found by listing it, and not one at a time", async () => {
    await select("/", urlOf("iceberg_python"));
    expect(s3.traffic.methods.filter((method) => method === "HEAD")).toHaveLength(1);
  });

  test("an object is read without leave to list the folders above it", async () => {
    s3.traffic.fault = ({ url }) => (url.includes("list-type") ? "denied" : undefined);
    expect((await select("/", urlOf("expected/delta_widened.parquet"))).rows).toHaveLength(2);
  });

  test("a service reads no object that a log names outside its prefixes", async () => {
    const root = copyOf("delta_widened");
    const [key] = readdirSync(join(TABLES, "delta_widened")).filter((name) => name.endsWith(".parquet"));
    const { client } = await Coordinator.start({ flags: ["--s3-allow", "s3://lake/open"] });
    for (const [at, [path, message]] of [
      [`s3://lake/warehouse%20(1)/delta_widened/${key}`, "is under no prefix that the coordinator allows"],
      [`../../warehouse%20(1)/delta_widened/${key}`, "is no path on a disk or in S3"],
      [join(root, "t", key), "leads outside the data root"],
    ].entries()) {
      commit(join(root, "clone"), 0, [...creation({ id: "integer" }), add(path)]);
      await upload(join(root, "clone"), "open/clone");
      await client.submit(smallJob(`clone-${at}`, { data: { paths: ["s3://lake/open/clone"] } }));
      await expect(client.wait(`clone-${at}`)).rejects.toThrow(message);
    }
    expect(s3.traffic.urls.filter((url) => !/(^\/lake\/|prefix=)open/.test(url))).toEqual([]);
  });
});

test("of Parquet, only the columns that a job uses are fetched", async () => {
  const path = join(folderWith(), "wide.parquet");
  const rows =
    "SELECT i % 97 AS x, i % 3 = 0 AS y, md5(i::VARCHAR) || md5((-i)::VARCHAR) AS unused FROM range(400000) AS r(i)";
  await (await (await DuckDBInstance.create()).connect()).run(`COPY (${rows}) TO '${path}' (ROW_GROUP_SIZE 100000)`);
  await s3.put("wide.parquet", readFileSync(path));
  const spec = { features: { numeric: ["x"] } };
  const data = { partitionSize: "4m" };
  expect(modelOf(await fromS3("wide.parquet", spec, data))).toBe(
    modelOf(await trainIn("/", { ...spec, data: { paths: [path], ...data } })),
  );
  expect(s3.traffic.bytes).toBeLessThan(statSync(path).size / 10);
});

describe("on four workers, an object's bytes are fetched about once", () => {
  const rows = 300_000;
  const columns = {
    x: Float64Array.from({ length: rows }, (_, row) => row % 97),
    y: Float64Array.from({ length: rows }, (_, row) => Number(row % 97 > row % 89)),
    city: Array.from({ length: rows }, (_, row) => `city ${row % 7}`),
    ...Object.fromEntries([..."abcdefghij"].map((name) => [name, new Float64Array(rows)])),
  };
  const textOf = (count: number, note: string) =>
    `x,y,city,note\n${Array.from({ length: count }, (_, row) => `${columns.x[row]},${columns.y[row]},${columns.city[row]},${note}\n`).join("")}`;
  const arrowOf = (batchRows: number, form: "file" | "stream") => {
    const table = tableFromArrays(columns);
    const batches = Array.from({ length: rows / batchRows }, (_, at) =>
      table.slice(at * batchRows, (at + 1) * batchRows),
    );
    return tableToIPC(new Table(batches.flatMap((part) => part.batches)), form);
  };

  test.each([
    ["plain CSV", () => [textOf(rows, "z".repeat(100))], "4m"],
    ["CSV with quoted line breaks", () => [textOf(rows, `"${"z".repeat(100)}\n"`)], "4m"],
    ["gzip", () => Array(4).fill(gzipSync(textOf(50_000, "z".repeat(100)), { level: 0 })), "1m"],
    ["an Arrow file", () => [arrowOf(15_000, "file")], "2m"],
    ["an Arrow stream", () => [arrowOf(15_000, "stream")], "2m"],
    ["Arrow files of one large batch", () => Array(4).fill(arrowOf(rows, "file")), "2m"],
  ])("%s", async (name, write, partitionSize) => {
    const parts = write();
    const folder = folderWith(Object.fromEntries(parts.map((bytes, at) => [`part-${at}`, bytes])));
    await upload(folder, `once/${name}`);
    s3.traffic.bytes = 0;
    const spec = { features: { numeric: ["x"], categorical: ["city"] } };
    const job = (path: string) => ({ ...spec, data: { paths: [path], partitionSize } });
    const fetched = await trainIn(folder, job(`s3://lake/once/${name}`), { executors: 4 });
    expect(modelOf(fetched)).toBe(modelOf(await trainIn(folder, job("."))));
    expect(s3.traffic.bytes / (parts.length * parts[0].length)).toBeLessThan(1.1);
  });
});

test("requests that are refused or cut short are tried again, and no row is lost or repeated", async () => {
  await s3.put("in/data.csv.gz", gzipSync(csv));
  let count = 0;
  s3.traffic.fault = ({ headers }) => [undefined, "busy", headers.range && "cut", undefined][count++ % 4];
  const data = { partitionSize: "32k" };
  for (const path of ["in/data.csv", "in/data.csv.gz"]) {
    expect(modelOf(await fromS3(path, PEOPLE, data))).toBe(modelOf(await train(csv, { ...PEOPLE, data })));
  }
});

test("a job outlasts a minute of throttling and outage, and does not hammer the server", async () => {
  let since: number;
  s3.traffic.fault = ({ headers }) => {
    if (headers.range) since ??= Date.now();
    return Date.now() < since + 30_000 ? "busy" : Date.now() < since + 60_000 ? "reset" : undefined;
  };
  expect(modelOf(await fromS3("in/data.csv"))).toBe(modelOf(await train(csv, PEOPLE)));
  expect(s3.traffic.urls.length).toBeLessThan(60);
}, 150_000);

test("a public bucket needs no credentials, an archived object is named, and a job that cannot write reads nothing", async () => {
  await s3.publish("public", "data.csv", csv);
  const env = { ...process.env, AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" };
  expect((await keelfit(["describe", "s3://public/"], { env })).stdout).toMatch(/^3,000 rows/);
  s3.traffic.fault = ({ headers }) => headers.range && "archived";
  await expect(fromS3("in/data.csv")).rejects.toThrow("s3://lake/in/data.csv: it is archived. Restore it");
  Object.assign(s3.traffic, { methods: [], fault: ({ method }) => /PUT|POST/.test(method) && "denied" });
  await expect(fromS3("in/data.csv", { ...PEOPLE, output: { path: "s3://lake/out" } })).rejects.toThrow(
    "Cannot write s3://lake/out/model.json: access is denied",
  );
  expect(s3.traffic.methods).toEqual(["POST"]);
});

test("an object that changes under a job fails it, and a bad row in one is named by its line", async () => {
  await s3.put("changing.csv", csv);
  s3.traffic.fault = async () =>
    void (s3.traffic.urls.length === 9 && (await s3.put("changing.csv", csv.replace("Oslo", "Lima"))));
  await expect(fromS3("changing.csv", PEOPLE, { partitionSize: "8k" })).rejects.toThrow(
    "s3://lake/changing.csv changed while the job was running",
  );
  await s3.put("bad.csv", `${csv}1,oops,1,Oslo,1,0,\n`);
  await expect(fromS3("bad.csv", PEOPLE, { partitionSize: "8k" })).rejects.toThrow(
    `s3://lake/bad.csv, line ${csv.split("\n").length}, column "x"`,
  );
});

test("the commands read data and models from it, and write models and predictions to it", async () => {
  const cwd = folderWith({
    "data.csv": csv,
    "job.yaml": manifestOf({
      ...PEOPLE,
      data: { paths: ["s3://lake/in/data.csv"] },
      output: { path: "s3://lake/models/a" },
    }),
  });
  for (const args of [
    ["train", "job.yaml", "--out", "local"],
    ["predict", "s3://lake/models/a", "s3://lake/in/data.csv", "--out", "s3://lake/p.csv"],
    ["predict", "local", "data.csv", "--out", "p.csv"],
  ]) {
    expect(await keelfit(args, { cwd })).toMatchObject({ status: 0, stderr: expect.not.stringMatching(/warning/i) });
  }
  const read = (path: string) => readFileSync(join(cwd, path), "utf8");
  expect([await s3.get("models/a/model.json"), await s3.get("p.csv")]).toEqual([
    read("local/model.json"),
    read("p.csv"),
  ]);
  await keelfit(["train", "job.yaml", "--set", "model={decisionTree: {}}"], { cwd });
  await expect(s3.get("models/a/coefficients.csv")).rejects.toMatchObject({ name: "NoSuchKey" });
});

test("credentials and the endpoint may come from a profile", async () => {
  const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_ENDPOINT_URL, ...env } = process.env;
  const AWS_CONFIG_FILE = join(folderWith(), "config");
  // A host name, for which the SDK would otherwise put the bucket's name in front.
  const endpoint = AWS_ENDPOINT_URL.replace("127.0.0.1", "localhost");
  writeFileSync(
    AWS_CONFIG_FILE,
    `[default]\nendpoint_url=${endpoint}\naws_access_key_id=${AWS_ACCESS_KEY_ID}\naws_secret_access_key=${AWS_SECRET_ACCESS_KEY}\n`,
  );
  expect((await keelfit(["describe", "s3://lake/in/data.csv"], { env: { ...env, AWS_CONFIG_FILE } })).stdout).toMatch(
    /^3,000 rows/,
  );
  expect(s3.traffic.urls.every((url) => url.startsWith("/lake/"))).toBe(true);
});

test.each([
  ["s3://lake/in/data.csv", { AWS_SECRET_ACCESS_KEY: "wrong" }, "access is denied"],
  ["s3://lake/in/data.csv", { AWS_ACCESS_KEY_ID: "", AWS_SECRET_ACCESS_KEY: "" }, "no credentials were found"],
  ["s3://pond/data.csv", {}, "there is no such bucket"],
  ["s3://lake/in/dat", {}, 'No object matches "s3://lake/in/dat"'],
])("%s with %j is refused with its cause", async (path, env, message) => {
  expect(await keelfit(["describe", path], { env: { ...process.env, ...env } })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});

test("a service reaches only the prefixes that its operator allows", async () => {
  const { client } = await Coordinator.start({
    flags: ["--s3-allow", "s3://lake/in", "--s3-allow", "s3://lake/models/"],
  });
  const jobWith = (path: string, output = "s3://lake/models/b") =>
    smallJob("reader", { data: { paths: [path] }, output: { path: output } });
  for (const path of [
    "s3://lake/inner/a.csv",
    "s3://lake/in*",
    "s3://lake/",
    "s3://lake2/in/a.csv",
    "s3://lake/{in,tree}/*",
  ]) {
    await expect(client.submit(jobWith(path)), path).rejects.toThrow("is under no prefix that the coordinator allows");
  }
  await expect(client.submit(jobWith("s3://lake/in/../tree/ab.csv"))).rejects.toThrow("has . or .. as a part");
  await expect(client.submit(jobWith("data.csv", "s3://lake/tree"))).rejects.toThrow(
    "(spec.output.path) is under no prefix",
  );
  expect(s3.traffic.urls).toEqual([]);
  await client.submit(jobWith("s3://lake/in/*.csv"));
  await client.wait("reader");
  expect(await s3.get("models/b/model.json")).toBe(modelOf(await train(csv, PEOPLE)));
});
