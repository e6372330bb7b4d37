import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { credentials, Metadata, status } from "@grpc/grpc-js";
import { describe, expect, test } from "vitest";
import { BUILD } from "../../engine/version.ts";
import { WorkerServiceClient } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import { largeJobIn, modelIn } from "../support/job-folders.ts";
import { isAlive, keelfit, start } from "../support/jobs.ts";

let undisturbed: Promise<string> | undefined;

function undisturbedModel() {
  const cwd = largeJobIn();
  undisturbed ??= keelfit(["train", "job.yaml"], { cwd }).then(() => modelIn(cwd));
  return undisturbed;
}

describe("a running job", () => {
  /** Resolves at the job's first task of the given pass. */
  async function runUntil(pass: string, flags: string[] = []) {
    const cwd = largeJobIn();
    const env = { ...process.env, TMPDIR: join(cwd, "tmp") };
    const { child, ended } = start(
      ["train", "job.yaml", "--executor-cores", "1", "--max-cores", "2", "--log-level", "debug", ...flags],
      { cwd, env, detached: true },
    );
    const logs = [];
    await new Promise((reached) =>
      createInterface(child.stderr).on("line", (line) => {
        if (line.startsWith("{") && logs[logs.push(JSON.parse(line)) - 1].pass === pass) reached(null);
      }),
    );
    const workers = () => logs.flatMap(({ workerPid }) => workerPid ?? []);
    const expectNothingLeft = async () => {
      await expect.poll(() => workers().filter(isAlive), { timeout: 30_000 }).toEqual([]);
      expect(readdirSync(join(cwd, "tmp"))).toEqual([".keep"]);
    };
    return { cwd, child, ended, workers, expectNothingLeft, address: logs.find(({ address }) => address).address };
  }

  test.each(["Ctrl-C", "SIGTERM", "SIGHUP", "SIGKILL"])(
    "leaves no process, scratch file or output after %s",
    async (how) => {
      const { cwd, child, ended, expectNothingLeft } = await runUntil("survey");
      // A terminal sends SIGINT to the whole process group.
      if (how === "Ctrl-C") process.kill(-child.pid, "SIGINT");
      else child.kill(how);
      expect((await ended).signal).toBe(how === "Ctrl-C" ? "SIGINT" : how);
      await expectNothingLeft();
      expect(existsSync(join(cwd, "out"))).toBe(false);
    },
  );

  test("survives its workers being killed, with the same model", async () => {
    const { cwd, ended, workers, expectNothingLeft } = await runUntil("linear-summary");
    for (const pid of workers()) process.kill(pid, "SIGKILL");
    expect(await ended).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("executor-1 was killed by SIGKILL"),
    });
    expect(modelIn(cwd)).toBe(await undisturbedModel());
    await expectNothingLeft();
  });

  test("survives its only worker being frozen, with the same model", async () => {
    const { cwd, ended, workers, expectNothingLeft } = await runUntil("survey", ["--max-cores", "1"]);
    process.kill(workers()[0], "SIGSTOP");
    expect(await ended).toMatchObject({ status: 0, stderr: expect.stringContaining("executor-1 sent no heartbeat") });
    expect(modelIn(cwd)).toBe(await undisturbedModel());
    await expectNothingLeft();
  });

  test("fails with status 1 past its backoffLimit", async () => {
    const { ended, workers, expectNothingLeft } = await runUntil("survey", ["--set", "backoffLimit=0"]);
    process.kill(workers()[0], "SIGKILL");
    expect(await ended).toMatchObject({ status: 1, stderr: expect.stringContaining("more than its backoffLimit") });
    await expectNothingLeft();
  });

  test("fails with status 1, and the setting to change, when it outgrows its executor", async () => {
    const cwd = largeJobIn({
      steps: [{ derive: { column: "wide", sql: "repeat(x::VARCHAR || id, 200)" } }],
    });
    const ended = await keelfit(["train", "job.yaml", "--max-cores", "1", "--executor-memory", "180m"], { cwd });
    expect(ended).toMatchObject({ status: 1, stderr: expect.stringContaining("Raise cluster.executorMemory") });
  });

  test("listens on loopback, and sends nothing to a caller without its token", async () => {
    const { address, ended, workers } = await runUntil("survey");
    // Paused workers keep the job, and so its port, open.
    for (const pid of workers()) process.kill(pid, "SIGSTOP");
    const client = new WorkerServiceClient(address, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
    try {
      expect(address).toMatch(/^127\.0\.0\.1:/);
      for (const authorization of [undefined, "Bearer ", "Bearer wrong"]) {
        const stream = client.attach(Metadata.fromHttp2Headers(authorization ? { authorization } : {}));
        const value = {
          name: "stranger",
          version: BUILD,
          threads: 1,
          holdings: [],
          memoryBytes: 1,
          machine: "local",
          pid: 0,
        };
        stream.write({ message: { $case: "hello", value } });
        const first = await new Promise((heard) => stream.on("data", heard).on("error", heard));
        expect(first).toMatchObject({ code: status.UNAUTHENTICATED });
      }
    } finally {
      client.close();
      for (const pid of workers()) process.kill(pid, "SIGCONT");
    }
    expect((await ended).status).toBe(0);
  });
});
