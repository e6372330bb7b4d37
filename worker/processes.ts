/** Worker processes on this machine. */
import type { ChildProcess } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { causeOf } from "../engine/errors.ts";
import type { Logger } from "../engine/log.ts";
import type { Ended, Start, Stop } from "../proto/generated/keelfit/worker/v1/machine.ts";
import type { WorkerSettings } from "./settings.ts";
import spawning from "./spawn.cjs";

/** A worker's name is its own only within its job. */
export function workerKey({ jobId, name }: Stop): string {
  return `${jobId}/${name}`;
}

export class WorkerProcesses {
  /** Each live worker, with the promise of its end. */
  readonly #children = new Map<string, { child: ChildProcess; ended: Promise<void> }>();

  /** @param onEnded Called once for each start, and never before that returns. */
  constructor(
    private readonly common: Pick<WorkerSettings, "machine" | "endpoint" | "patienceSeconds">,
    private readonly log: Logger,
    private readonly onEnded: (ended: Ended) => void,
  ) {}

  start(order: Start, scratchRoot = tmpdir()): void {
    const { jobId, name, token, threads, memoryBytes: memory } = order;
    const { log } = this;
    let scratch: string;
    try {
      mkdirSync(scratchRoot, { recursive: true });
      scratch = mkdtempSync(join(scratchRoot, "keelfit-"));
    } catch (error) {
      const remedy = scratchRoot === tmpdir() ? " Set TMPDIR to another." : "";
      const detail = `Cannot make a scratch folder in ${scratchRoot}: ${causeOf(error)}.${remedy}`;
      setImmediate(this.onEnded, { jobId, name, how: "could not start", detail });
      return;
    }
    const settings: WorkerSettings = { ...this.common, name, token, threads, memory, scratch, logLevel: log.level };
    const child = spawning.spawnWorker(threads);
    // If it has died, "close" says how.
    child.stdin?.on("error", () => {}).write(`${JSON.stringify(settings)}\n`);
    log.info({ jobId, worker: name, workerPid: child.pid }, "worker launched");

    let lastWords = "";
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      lastWords = (lastWords + text).slice(-2000);
      if (log.level !== "silent") process.stderr.write(text);
    });
    child.on("error", (error) => {
      lastWords = causeOf(error);
    });
    const ended = new Promise<void>((resolve) => {
      child.once("close", (code, signal) => {
        this.#children.delete(workerKey(order));
        rmSync(scratch, { recursive: true, force: true });
        resolve();
        const how = signal ? `was killed by ${signal}` : `exited with status ${code}`;
        const detail = signal === "SIGKILL" ? "The system does that when it runs out of memory." : lastWords.trim();
        this.onEnded({ jobId, name, how, detail });
      });
    });
    this.#children.set(workerKey(order), { child, ended });
  }

  /** Workers hold nothing that needs saving, so they are simply killed. Returns whether there was such a one. */
  stop(worker: Stop): boolean {
    const found = this.#children.get(workerKey(worker));
    found?.child.kill("SIGKILL");
    return found !== undefined;
  }

  async stopAll(): Promise<void> {
    for (const { child } of this.#children.values()) child.kill("SIGKILL");
    await Promise.all([...this.#children.values()].map(({ ended }) => ended));
  }
}
