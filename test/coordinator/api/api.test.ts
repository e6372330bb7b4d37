/** The API, through the typed client and through the commands. */
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromArrays, tableFromIPC, tableToIPC } from "apache-arrow";
import { expect, test } from "vitest";
import { loadModel } from "../../../clients/typescript/index.ts";
import { Coordinator, smallJob } from "../../support/coordinator.ts";
import { folderWith, keelfit } from "../../support/jobs.ts";
import { people } from "../../support/tables.ts";

const ENDLESS = {
  model: { logisticRegression: { solver: "l-bfgs" } },
  steps: [
    { derive: { column: "x", sql: "x + list_sum(list_transform(range(3000), i -> list_sum(range(i + 100000 + n))))" } },
  ],
};

test("the commands submit, list, show, watch, download and delete a job", async () => {
  const coordinator = await Coordinator.start();
  const { dataRoot } = coordinator;
  writeFileSync(join(dataRoot, "job.yaml"), smallJob("first", { output: { path: "copies/first" } }));
  const run = async (...args: string[]) => {
    const { status, stdout, stderr } = await coordinator.keelfit(...args);
    expect(status, stderr).toBe(0);
    return stdout;
  };
  const set = ["--set", "split={train: 3, test: 1}"];
  expect(await run("list")).toBe("There are no jobs.\n");
  expect(await run("submit", "job.yaml", ...set)).toBe("first is Starting.\n");
  expect(await run("watch", "first")).toMatch(/first: 200 rows read[\s\S]*area under ROC +0\.\d+ +0\.\d+/);
  expect(await run("list")).toMatch(/^NAME .*\nfirst +Succeeded +- +\d+s +test areaUnderROC 0\.\d+\n$/);
  expect(await run("status", "first")).toMatch(/^first is Succeeded\.\n[\s\S]*Outputs: coefficients\.csv/);
  await run("download", "first", "--out", "fetched");
  await run("train", "job.yaml", "--out", "local", "--set", "output=null", ...set);
  const read = (path: string) => readFileSync(join(dataRoot, path), "utf8");
  expect([read("fetched/model.json"), read("copies/first/model.json")]).toEqual([
    read("local/model.json"),
    read("local/model.json"),
  ]);
  expect(readdirSync(join(dataRoot, "fetched"))).toEqual(readdirSync(join(dataRoot, "local")));
  expect(JSON.parse(await run("status", "first", "--json"))).toMatchObject({
    phase: "Succeeded",
    metrics: JSON.parse(read("fetched/metrics.json")),
  });
  expect(await run("delete", "first")).toBe("Deleted first.\n");
  expect([await run("list", "--json"), readdirSync(join(coordinator.stateDir, "jobs"))]).toEqual(["[]\n", []]);
});

test("the commands exit 2 for the user's mistakes, and 1 for a job or a coordinator that fails", async () => {
  const coordinator = await Coordinator.start();
  writeFileSync(join(coordinator.dataRoot, "job.yaml"), smallJob("wrong"));
  await coordinator.client.submit(smallJob("parked", { suspend: true }));
  for (const [args, status, message] of [
    [["submit", "job.yaml", "--wait", "--set", "label=z"], 2, 'Unknown column "z" in spec.label'],
    [["submit", "job.yaml"], 2, "A job named wrong exists"],
    [["status", "wron"], 2, 'There is no job named "wron". Did you mean wrong?'],
    [["download", "parked", "--out", "out"], 2, "has no outputs, as it is Suspended"],
    [["resize", "wrong", "--max-cores", "2"], 2, "has already ended: it is Failed"],
    [["list", "--server", "nowhere"], 2, "must be HOST:PORT"],
    [["worker", "--coordinator", coordinator.address], 2, "Start it with --launcher external"],
    [["resume", "parked"], 0, ""],
    [["suspend", "parked"], 0, ""],
    [["cancel", "parked"], 0, ""],
    [["watch", "parked"], 1, "The job parked was cancelled."],
  ]) {
    if (args[0] === "resume") await coordinator.client.submit(smallJob("hog", { ...ENDLESS, cluster: {} }));
    expect(await coordinator.keelfit(...args), args.join(" ")).toMatchObject({
      status,
      stderr: expect.stringContaining(message),
    });
  }
  await coordinator.stop("SIGTERM");
  expect(await coordinator.keelfit("list")).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("Cannot reach the coordinator"),
  });
});

test("submitting is idempotent by name, across clients and restarts, and may change only the size and suspend", async () => {
  const coordinator = await Coordinator.start();
  const { client } = coordinator;
  const manifest = smallJob("once", { suspend: true });
  const all = await Promise.all(Array.from({ length: 8 }, () => coordinator.newClient().submit(manifest)));
  expect([all.filter(({ created }) => created).length, new Set(all.map(({ id }) => id)).size]).toEqual([1, 1]);
  await client.resize("once", 2);
  await coordinator.stop("SIGKILL");
  await coordinator.restart();
  // A retry must not undo the resize.
  expect(await client.submit(manifest)).toMatchObject({ id: all[0].id, created: false, phase: "Suspended" });
  expect((await client.resume("once")).size.executors).toBe(2);
  await expect(client.submit(smallJob("once", { label: "n", features: { numeric: ["x"] } }))).rejects.toMatchObject({
    code: "exists",
  });

  await client.submit(smallJob("twice", { suspend: true }));
  await client.submit(smallJob("twice"));
  expect((await client.wait("twice")).phase).toBe("Succeeded");
});

test("jobs run side by side while cores last, and the rest start in order and say what they wait for", async () => {
  const coordinator = await Coordinator.start();
  const { client } = coordinator;
  for (const name of ["a", "b"]) await client.submit(smallJob(name, ENDLESS));
  await client.submit(smallJob("wide", { cluster: { maxCores: 2 } }));
  await client.submit(smallJob("narrow"));
  for (const name of ["a", "b"]) await coordinator.until(name, ({ phase }) => phase === "Running");
  expect(await coordinator.metrics()).toMatchObject({
    'keelfit_jobs{phase="Queued"}': 2,
    keelfit_workers: 2,
    keelfit_granted_cores: 2,
  });

  expect((await client.cancel("a")).phase).toBe("Cancelled");
  const messages = async () => (await client.list()).slice(2).map(({ message }) => message);
  await expect
    .poll(messages)
    .toEqual([expect.stringMatching(/^Waiting for 2 cores .* 1 of 2 cores/), expect.stringContaining("behind wide")]);
  const watching = expect(client.wait("b")).rejects.toThrow(/was deleted|no job named/);
  await client.delete("b");
  await watching;
  const [wide, narrow] = [await client.wait("wide"), await client.wait("narrow")];
  expect(narrow.startTime >= wide.endTime).toBe(true);
  await coordinator.expectNothingLeft();
  expect(await coordinator.metrics()).toMatchObject({
    'keelfit_jobs_ended_total{phase="Succeeded"}': 2,
    'keelfit_job_seconds_total{part="driver"}': expect.closeTo(
      wide.metrics.seconds.driver + narrow.metrics.seconds.driver,
      6,
    ),
    keelfit_workers: 0,
  });
});

test("a list comes in pages, and a full queue refuses more", async () => {
  const coordinator = await Coordinator.start({ flags: ["--max-queued", "7"] });
  const names = ["g", "f", "e", "d", "c", "b", "a"];
  const submit = (name: string) => coordinator.client.submit(smallJob(name, { suspend: true }));
  for (const name of names) await submit(name);
  await expect(submit("more")).rejects.toMatchObject({
    code: "busy",
    message: expect.stringContaining("--max-queued"),
  });
  expect((await coordinator.client.list({ pageSize: 3 })).map(({ name }) => name)).toEqual(names);
  expect((await coordinator.metrics())['keelfit_calls_total{method="keelfit.v1.JobService/ListJobs",code="OK"}']).toBe(
    3,
  );
});

test("a watch streams each stage and each log entry once, and a job goes when its time to live ends", async () => {
  const coordinator = await Coordinator.start();
  const { client } = coordinator;
  await client.submit(
    smallJob("watched", {
      ttlSecondsAfterFinished: 0,
      steps: [{ derive: { column: "x", sql: "nullif(x, x * (id = 3)::INT)" } }],
    }),
  );
  const updates = [];
  for await (const update of client.watch("watched")) updates.push(update);
  expect([...new Set(updates.map(({ job }) => job.progress?.stage ?? job.phase))].slice(-5)).toEqual([
    "load",
    "prepare",
    "fit",
    "evaluate",
    "Succeeded",
  ]);
  expect(
    updates.flatMap(({ log }) => log).map(({ sequence, level, message }) => `${sequence} ${level} ${message}`),
  ).toEqual([
    "1 info Submitted.",
    expect.stringMatching(/^2 info Starting on 1 executor of 1 core/),
    expect.stringMatching(/^3 warning Left out 1 row/),
    "4 info Succeeded.",
  ]);
  await expect.poll(() => readdirSync(join(coordinator.stateDir, "jobs"))).toEqual([]);
  expect(await client.list()).toEqual([]);
});

test("predict gives what the downloaded model does, for rows and for Arrow", async () => {
  const coordinator = await Coordinator.start();
  const { client } = coordinator;
  await client.submit(smallJob("model", { steps: [{ derive: { column: "x", sql: "x * 2" } }] }));
  await client.wait("model");
  const folder = folderWith();
  await client.download("model", folder);
  const rows = people(20, 5).map((row) => (row.id === 3 ? { ...row, x: null } : row));
  const expected = await loadModel(folder).predictAll(rows);
  expect(await client.predict("model", rows)).toEqual(expected);

  const whole = rows.slice(4);
  const table = tableFromArrays(
    Object.fromEntries(Object.keys(rows[0]).map((name) => [name, whole.map((row) => row[name])])),
  );
  const { arrow } = await client.predictArrow("model", tableToIPC(table));
  expect([...tableFromIPC(arrow).getChild("probability")]).toEqual(
    expected.predictions.slice(4).map(({ probability }) => probability),
  );

  for (const detail of [{ margin: true }, { explain: true }]) {
    const own = loadModel(folder);
    expect(await client.predict("model", rows, detail)).toEqual(await own.predictAll(rows, detail));
    expect((await client.predictArrow("model", tableToIPC(table), detail)).arrow).toEqual(
      Buffer.from((await own.predictArrow(tableToIPC(table), detail)).arrow),
    );
  }

  await expect(client.predict("model", [{ x: 1 }])).rejects.toMatchObject({
    code: "data",
    message: expect.stringContaining("has no column"),
  });
  await expect(client.predict("model", Array(10_001).fill({}))).rejects.toThrow("at most 10,000 rows");
  await expect(client.predictArrow("model", Buffer.alloc(33 * 2 ** 20))).rejects.toThrow("The request is too large");
  await expect(client.outputs("model", ["../job.json"])).rejects.toThrow('has no output "../job.json"');
  expect(await client.predict("model", rows)).toEqual(expected);
});

test("a second coordinator is kept out of a state folder that is in use, and off a port that is", async () => {
  const { stateDir, dataRoot, address } = await Coordinator.start();
  const another = (listen: string, folder: string) =>
    keelfit(["coordinator", "--listen", listen, "--state-dir", folder, "--data-root", dataRoot]);
  expect(await another("127.0.0.1:0", stateDir)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("Another coordinator is using"),
  });
  expect(await another(address, folderWith())).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("another process listens there"),
  });
});
