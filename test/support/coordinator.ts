/** The built coordinator as a real process, which tests kill and start again. All that a test starts ends with it. */
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { expect, onTestFinished } from "vitest";
import { type Job, KeelfitClient } from "../../clients/typescript/index.ts";
import { folderWith, isAlive, keelfit, manifestOf, start } from "./jobs.ts";
import { PEOPLE, people, toCsv } from "./tables.ts";

export const TOKEN = "a-token-for-tests";
export const SMALL_DATA = toCsv(people(200));

export const smallJob = (name: string, spec = {}) => manifestOf({ ...PEOPLE, cluster: { maxCores: 1 }, ...spec }, name);

export class Coordinator {
  address = "127.0.0.1:0";
  httpAddress: string;
  /** Of every process that has served. */
  readonly logs = [];
  stderr = "";
  process: ReturnType<typeof start>;
  client: KeelfitClient;
  readonly dataRoot: string;
  readonly stateDir: string;
  readonly #options;

  static async start(options = {}) {
    const coordinator = new Coordinator(options);
    onTestFinished(() => coordinator.#clearUp());
    await coordinator.restart();
    coordinator.client = coordinator.newClient();
    return coordinator;
  }

  private constructor({ dataRoot = folderWith({ "data.csv": SMALL_DATA }), stateDir = folderWith(), ...options }) {
    this.dataRoot = dataRoot;
    this.stateDir = stateDir;
    this.#options = options;
  }

  /** On the same port. The local launcher has two cores on any machine. */
  async restart() {
    const { flags = [], token = TOKEN, through } = this.#options;
    const size = flags.includes("external") ? [] : ["--cluster-cores", "2"];
    const places = ["--listen", this.address, "--http-listen", "127.0.0.1:0", "--state-dir", this.stateDir];
    const args = ["coordinator", ...places, "--data-root", this.dataRoot, "--json", ...size, ...flags];
    this.process = start(args, { env: { ...process.env, KEELFIT_TOKEN: token }, through });
    const { child, ended } = this.process;
    const listening = new Promise((resolve) =>
      createInterface(child.stderr).on("line", (line) => {
        this.stderr += `${line}\n`;
        if (/^{.*}$/.test(line) && this.logs[this.logs.push(JSON.parse(line)) - 1].msg === "listening") {
          resolve(this.logs.at(-1));
        }
      }),
    );
    const { address, httpAddress, stderr } = await Promise.race([listening, ended]);
    expect(stderr).toBeUndefined();
    Object.assign(this, { address, httpAddress });
  }

  async stop(signal: NodeJS.Signals) {
    this.process.child.kill(signal);
    return this.process.ended;
  }

  newClient(options = {}) {
    const client = new KeelfitClient({ server: this.address, token: TOKEN, ...options });
    onTestFinished(() => client.close());
    return client;
  }

  get env() {
    return { ...process.env, KEELFIT_SERVER: this.address, KEELFIT_TOKEN: TOKEN };
  }

  keelfit(...args: string[]) {
    return keelfit(args, { env: this.env, cwd: this.dataRoot });
  }

  /** `keelfit worker`, once it has joined. */
  lendMachine(...flags: string[]) {
    return this.lendMachineThrough([], ...flags);
  }

  async lendMachineThrough(through: string[], ...flags: string[]) {
    const machine = start(["worker", "--coordinator", this.address, "--cores", "1", "--memory", "2g", ...flags], {
      env: this.env,
      through,
    });
    onTestFinished(async () => {
      machine.child.kill("SIGKILL");
      await machine.ended;
    });
    const [said] = await createInterface(machine.child.stderr)
      [Symbol.asyncIterator]()
      .next()
      .then(({ value }) => [value]);
    expect(said).toMatch(/^Joined /);
    return machine;
  }

  /** Resolves with the job the first time that it is seen to pass `test`. */
  async until(name: string, test: (job) => unknown) {
    let last: Job;
    for await (const { job } of this.client.watch(name)) {
      if (test(job)) return job;
      last = job;
    }
    throw new Error(`The job ended first, as ${last.phase}. ${last.message}`);
  }

  /** The model.json and the log of a job, which must succeed. */
  async finish(name: string) {
    const log = [];
    const job = await this.client.wait(name, {
      onUpdate: (update) => log.push(...update.log.map(({ message }) => message)),
    });
    return { job, log, model: (await this.client.outputs(name))["model.json"].toString() };
  }

  async metrics(): Promise<Record<string, number>> {
    const response = await fetch(`http://${this.httpAddress}/metrics`, {
      headers: { authorization: `Bearer ${TOKEN}` },
    });
    const samples = (await response.text()).split("\n").filter((line) => /^\w/.test(line));
    return Object.fromEntries(samples.map((line) => [line.replace(/ \S+$/, ""), Number(line.split(" ").at(-1))]));
  }

  liveWorkers(): number[] {
    return this.logs.flatMap(({ workerPid }) => workerPid ?? []).filter((pid) => isAlive(pid) && isWorker(pid));
  }

  /** No worker is running, and no job keeps more than its record, outputs and logs. */
  async expectNothingLeft() {
    await expect.poll(() => this.liveWorkers()).toEqual([]);
    const jobs = join(this.stateDir, "jobs");
    const kept = () => readdirSync(jobs).flatMap((job) => readdirSync(join(jobs, job)));
    await expect
      .poll(() => kept().filter((name) => !["job.json", "outputs", "workers.log"].includes(name)))
      .toEqual([]);
  }

  folderOf(name: string) {
    const folder = readdirSync(join(this.stateDir, "jobs")).find((entry) => entry.startsWith(`${name}.`));
    return join(this.stateDir, "jobs", folder);
  }

  recordOf(name: string) {
    return JSON.parse(readFileSync(join(this.folderOf(name), "job.json"), "utf8"));
  }

  async #clearUp() {
    await this.stop("SIGKILL");
    for (const pid of this.liveWorkers()) process.kill(pid, "SIGKILL");
  }
}

/** A worker's pid may since have gone to another process. */
function isWorker(pid: number): boolean {
  try {
    return execFileSync("ps", ["-o", "args=", "-p", `${pid}`], { encoding: "utf8" }).includes("dist/worker/main.js");
  } catch {
    return false;
  }
}
