/** The service is closed by default. Every file and server here is the test's own. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { connect } from "node:tls";
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { loadPackageDefinition, Metadata, makeClientConstructor, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { service as healthService } from "grpc-health-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { BUILD } from "../../../engine/version.ts";
import { bearing, dial } from "../../../proto/dial.ts";
import { JobServiceService } from "../../../proto/generated/keelfit/v1/jobs.ts";
import { MachineServiceService } from "../../../proto/generated/keelfit/worker/v1/machine.ts";
import { WorkerServiceClient } from "../../../proto/generated/keelfit/worker/v1/worker.ts";
import { Coordinator, SMALL_DATA, smallJob, TOKEN } from "../../support/coordinator.ts";
import { folderWith, keelfit } from "../../support/jobs.ts";
import { LONG_DATA, longJob } from "../../support/long-jobs.ts";
import { add, commit, creation, parquetOf } from "../../support/table-logs.ts";

const REFLECTION_PROTO = join(
  dirname(createRequire(import.meta.url).resolve("@grpc/reflection")),
  "../proto/grpc/reflection/v1/reflection.proto",
);
const { ServerReflection } = loadPackageDefinition(loadSync(REFLECTION_PROTO)).grpc.reflection.v1;

function stubOf(Kind, address: string) {
  const stub = dial(Kind, { address });
  onTestFinished(() => stub.close());
  return stub;
}

/** How a call with one empty message ends. */
function statusOfCall(stub, path: string, metadata: Metadata) {
  const same = (bytes) => bytes;
  const call = stub.makeBidiStreamRequest(path, same, same, metadata);
  call
    .on("error", () => {})
    .resume()
    .end(Buffer.alloc(0));
  return new Promise((resolve) => call.on("status", ({ code }) => resolve(status[code])));
}

describe("the token", () => {
  test("is needed for every call but health, and a worker's is good for none of them, nor for another job", async () => {
    const dataRoot = folderWith({ "data.csv": LONG_DATA });
    const coordinator = await Coordinator.start({
      dataRoot,
      flags: ["--launcher", "external", "--log-level", "debug"],
    });
    await coordinator.lendMachine("--cores", "2");
    const slow = { cluster: { maxCores: 1 }, model: { randomForest: { numTrees: 2000, maxDepth: 10 } } };
    for (const name of ["mine", "theirs"]) await coordinator.client.submit(longJob("a forest", slow, name));
    const [{ name: worker, machine, pid }] = (await coordinator.until("mine", ({ phase }) => phase === "Running"))
      .executors;
    const [mine, theirs] = ["mine", "theirs"].map((name) => coordinator.recordOf(name));

    const stub = stubOf(makeClientConstructor(healthService, "Health"), coordinator.address);
    const paths = [JobServiceService, MachineServiceService, ServerReflection.service].flatMap((service) =>
      Object.values(service).map(({ path }) => path),
    );
    for (const metadata of [
      new Metadata(),
      ...["", "wrong", `${TOKEN}x`, TOKEN.slice(0, -1), mine.workerToken].map(bearing),
    ]) {
      expect(await Promise.all(paths.map((path) => statusOfCall(stub, path, metadata)))).toEqual(
        paths.map(() => "UNAUTHENTICATED"),
      );
    }
    expect(await new Promise((resolve) => stub.check({ service: "" }, (_, answer) => resolve(answer.status)))).toBe(
      "SERVING",
    );
    const get = (path: string, token = "") =>
      fetch(`http://${coordinator.httpAddress}${path}`, { headers: { authorization: `Bearer ${token}` } });
    expect(
      (await Promise.all([get("/healthz"), get("/metrics"), get("/metrics", mine.workerToken)])).map(
        (answer) => answer.status,
      ),
    ).toEqual([200, 401, 401]);

    const attachWith = (token: string, version = BUILD) => {
      const stream = stubOf(WorkerServiceClient, coordinator.address).attach(bearing(token));
      stream.write({
        message: {
          $case: "hello",
          value: { name: "stranger", version, threads: 1, holdings: [], memoryBytes: 1, machine, pid: 0 },
        },
      });
      return new Promise((heard) =>
        stream.on("data", heard).on("error", ({ code, details }) => heard(`${status[code]} ${details}`)),
      );
    };
    expect(await attachWith(TOKEN)).toMatch(/^UNAUTHENTICATED/);
    expect(await attachWith(mine.workerToken.replace(mine.id, theirs.id))).toMatch(/^UNAUTHENTICATED/);
    expect(await attachWith(mine.workerToken)).toMatch(/^FAILED_PRECONDITION The job no longer needs/);
    expect(await attachWith(mine.workerToken, "0.0.1")).toMatch(/Install the same build/);
    expect((await coordinator.client.get("mine")).executors).toMatchObject([{ name: worker }]);
    if (existsSync("/proc")) expect(readFileSync(`/proc/${pid}/environ`, "utf8")).not.toContain(TOKEN);
    await coordinator.client.cancel("mine");
    expect(await attachWith(mine.workerToken)).toMatch(/^UNAUTHENTICATED/);
    for (const secret of [TOKEN, mine.workerToken]) expect(coordinator.stderr).not.toContain(secret);
  });

  test("is made once, for its owner alone, if none is given", async () => {
    const coordinator = await Coordinator.start({ token: "" });
    const path = join(coordinator.stateDir, "token");
    const token = readFileSync(path, "utf8").trim();
    expect([token, statSync(path).mode & 0o777]).toEqual([expect.stringMatching(/^[\da-f]{64}$/), 0o600]);
    expect(await coordinator.keelfit("list")).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("The token is wrong"),
    });
    const { stdout, stderr } = await coordinator.stop("SIGTERM");
    expect(stdout + stderr).not.toContain(token);
    await coordinator.restart();
    expect(await coordinator.newClient({ token }).list()).toEqual([]);
  });
});

test("reflection describes the API fully enough for a caller that has no .proto file", async () => {
  const call = stubOf(ServerReflection, (await Coordinator.start()).address).serverReflectionInfo(bearing(TOKEN));
  call.end({ fileContainingSymbol: "keelfit.v1.JobService" });
  const [{ fileDescriptorResponse }] = await call.toArray();
  const files = fileDescriptorResponse.fileDescriptorProto.map((bytes) => fromBinary(FileDescriptorProtoSchema, bytes));
  const registry = createFileRegistry(files[0], (name) => files.find((file) => file.name === name));
  expect(registry.getService("keelfit.v1.JobService").methods.map(({ localName }) => localName)).toEqual(
    Object.keys(JobServiceService),
  );
});

describe("TLS", () => {
  const certified = (name: string) => {
    const cwd = folderWith();
    const made = ["-newkey", "rsa:2048", "-nodes", "-keyout", "key.pem", "-out", "cert.pem", "-subj", `/CN=${name}`];
    execFileSync("openssl", ["req", "-x509", ...made, "-addext", `subjectAltName=DNS:${name}`], {
      cwd,
      stdio: "ignore",
    });
    return { cert: join(cwd, "cert.pem"), key: join(cwd, "key.pem") };
  };

  test.each(["local", "external"])(
    "serves clients and %s workers that trust the certificate, and no others",
    async (launcher) => {
      const { cert, key } = certified("keelfit.test");
      const coordinator = await Coordinator.start({
        flags: ["--tls-cert", cert, "--tls-key", key, "--launcher", launcher],
      });
      if (launcher === "external") await coordinator.lendMachine("--tls-ca", cert, "--tls-server-name", "keelfit.test");
      const trust = { tlsCa: cert, tlsServerName: "keelfit.test" };
      const client = coordinator.newClient(trust);
      await client.submit(smallJob("secure"));
      expect((await client.wait("secure")).phase).toBe("Succeeded");
      for (const wrong of [
        { insecure: true },
        { tlsCa: certified("keelfit.test").cert },
        { tlsServerName: "other.test" },
        { tlsServerName: undefined },
      ]) {
        await expect(coordinator.newClient({ ...trust, ...wrong, connectSeconds: 0 }).list()).rejects.toMatchObject({
          code: "unavailable",
        });
      }
    },
  );

  test("takes up a renewed certificate on both ports, with no restart", async () => {
    const [old, renewed] = [certified("old.test"), certified("new.test")];
    const coordinator = await Coordinator.start({ flags: ["--tls-cert", old.cert, "--tls-key", old.key] });
    const nameAt = async (address: string) => {
      const socket = connect({ host: "127.0.0.1", port: Number(address.split(":")[1]), rejectUnauthorized: false });
      await once(socket, "secureConnect");
      const { subject } = socket.getPeerCertificate();
      socket.destroy();
      return subject.CN;
    };
    const names = () => Promise.all([coordinator.address, coordinator.httpAddress].map(nameAt));
    expect(await names()).toEqual(["old.test", "old.test"]);
    for (const part of ["cert", "key"]) writeFileSync(old[part], readFileSync(renewed[part]));
    await expect.poll(names).toEqual(["new.test", "new.test"]);
    expect(await coordinator.newClient({ tlsCa: renewed.cert, tlsServerName: "new.test" }).list()).toEqual([]);
  });

  test.each(["--listen", "--http-listen"])("or --insecure is needed for %s beyond loopback", async (flag) => {
    const folders = ["--state-dir", folderWith(), "--data-root", folderWith()];
    expect(await keelfit(["coordinator", "--listen", "127.0.0.1:0", flag, "0.0.0.0:0", ...folders])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("Give --tls-cert and --tls-key, or --insecure."),
    });
  });
});

describe("a job", () => {
  async function fenced() {
    const outside = folderWith({
      "private.csv": SMALL_DATA,
      "root-twin/data.csv": SMALL_DATA,
      "root/data.csv": SMALL_DATA,
      "root/mixed/a.csv": SMALL_DATA,
    });
    const dataRoot = join(outside, "root");
    mkdirSync(join(dataRoot, "nested"));
    for (const [link, target] of Object.entries({
      "file-link.csv": "../private.csv",
      "folder-link": "..",
      dangling: "../not-yet",
      "mixed/b.csv": "../../private.csv",
      "nested/deep": "../../root-twin",
      "inner-link.csv": "data.csv",
    })) {
      symlinkSync(target, join(dataRoot, link));
    }
    const { client, stateDir } = await Coordinator.start({ dataRoot, stateDir: join(dataRoot, "state") });
    let count = 0;
    const run = async (spec) => client.wait((await client.submit(smallJob(`job-${++count}`, spec))).name);
    return { outside, dataRoot, stateDir, client, run };
  }

  test("reads nothing outside the data root, by path, glob, folder or link", async () => {
    const { outside, dataRoot, run } = await fenced();
    const direct = [
      "../private.csv",
      "../absent.csv",
      join(outside, "private.csv"),
      "../root-twin/data.csv",
      "mixed/../../private.csv",
    ];
    const globs = [
      "../*.csv",
      `${outside}/*.csv`,
      "{..,mixed}/private.csv",
      `{${outside},x}/private.csv`,
      "*/../../private.csv",
    ];
    const links = [
      "file-link.csv",
      "folder-link/private.csv",
      "folder-link/privat.csv",
      "file-*.csv",
      "mixed",
      "nested",
      "nested/*/data.csv",
      "dangling",
    ];
    for (const path of [...direct, ...globs, ...links]) {
      await expect(run({ data: { paths: [path] } }), path).rejects.toThrow("(spec.data) leads outside the data root");
    }
    const join_ = { paths: ["../private.csv"], using: ["id"] };
    for (const spec of [
      { data: { join: join_ } },
      { testData: { paths: ["file-*.csv"] } },
      { testData: { paths: ["data.csv"], join: join_ } },
    ]) {
      await expect(run(spec)).rejects.toThrow("leads outside the data root");
    }
    await expect(run({ data: { paths: ["state/worker-port"] } })).rejects.toThrow("the coordinator's state folder");
    for (const path of ["inner-link.csv", join(dataRoot, "data.csv"), "mixed/../d*.csv"]) {
      expect((await run({ data: { paths: [path] } })).metrics.rows.read).toBe(200);
    }
  });

  test("reads a table inside the root, and nothing outside that a table's log or links name", async () => {
    const { outside, dataRoot, run } = await fenced();
    const rows = await parquetOf("SELECT i % 7 AS x, i % 3 = 0 AS y FROM range(50) AS r(i)");
    const table = join(dataRoot, "table");
    const runWith = (...actions) => {
      commit(table, 0, [...creation({ x: "long", y: "boolean" }), ...actions]);
      return run({ data: { paths: ["table"] }, features: { numeric: ["x"] } });
    };
    mkdirSync(table);
    for (const folder of [outside, table]) writeFileSync(join(folder, "a.parquet"), rows);
    symlinkSync("../../a.parquet", join(table, "link.parquet"));
    expect((await runWith(add("a.parquet"))).metrics).toMatchObject({
      rows: { read: 50 },
      tables: [{ field: "spec.data", path: "table", format: "delta", version: 0 }],
    });
    const vector = { storageType: "p", pathOrInlineDv: `file:${outside}/a.parquet`, sizeInBytes: 1, cardinality: 1 };
    for (const action of [
      add("%2e%2e/../a.parquet"),
      add("link.parquet"),
      add("a.parquet", { deletionVector: vector }),
    ]) {
      await expect(runWith(action), action.add.path).rejects.toThrow("which leads outside the data root");
    }
  });

  test("writes nothing outside it, whatever its output path or its name", async () => {
    const { outside, stateDir, client, run } = await fenced();
    for (const path of ["../out", join(outside, "out"), "folder-link/out", "dangling", "dangling/out", "state/jobs"]) {
      await expect(run({ output: { path } }), path).rejects.toThrow(/leads outside the data root|state folder/);
    }
    for (const name of ["../escape", "a/b", "..", "", "a\0b", "x".repeat(64)]) {
      await expect(client.submit(smallJob(name))).rejects.toThrow("metadata.name must be");
      for (const call of ["get", "delete", "outputs"]) {
        await expect(client[call](name)).rejects.toMatchObject({ code: "notFound" });
      }
    }
    expect([readdirSync(outside), readdirSync(join(stateDir, "jobs"))]).toEqual([
      ["private.csv", "root", "root-twin"],
      [],
    ]);
  });

  test("has SQL that can read no file, inside the root or out", async () => {
    const { outside, run } = await fenced();
    const path = join(outside, "private.csv");
    for (const sql of [
      `(SELECT length(content) FROM read_text('${path}'))`,
      "(SELECT count(*) FROM 'data.csv')",
      `read_text('${path}')`,
      `1) FROM read_csv('${path}') --`,
      `1; COPY (SELECT 1) TO '${path}'`,
      "length(getenv('HOME'))",
    ]) {
      await expect(run({ steps: [{ derive: { column: "x", sql } }] }), sql).rejects.toThrow("Bad SQL in spec.steps[0]");
    }
    expect(readFileSync(path, "utf8")).toBe(SMALL_DATA);
  });
});
