/** The worker process. It serves one job, and ends when that job no longer wants it or its launcher has gone. */
import { rmSync, writeSync } from "node:fs";
import { toFailure } from "../engine/errors.ts";
import { createLogger } from "../engine/log.ts";
import { serveCoordinator } from "./connection.ts";
import { fromEnvironment, fromStdin, type WorkerSettings } from "./settings.ts";
import spawning from "./spawn.cjs";
import { ThreadPool } from "./thread-pool.ts";

let settings: WorkerSettings | undefined;

function tidy(lastWords?: string): void {
  try {
    if (lastWords) writeSync(2, `${lastWords}\n`);
  } catch {}
  try {
    // In a pod the folder is a mount point, which cannot go.
    if (settings) rmSync(settings.scratch, { recursive: true, force: true });
  } catch {}
}

/** By signal, because an orderly exit would wait for any thread that is inside a query. */
function end(signal: NodeJS.Signals, lastWords?: string): void {
  tidy(lastWords);
  process.removeAllListeners(signal);
  process.kill(process.pid, signal);
  // The first process of a container cannot end itself by a signal.
  process.exit(1);
}

function crash(error: unknown): void {
  const outOfMemory = (error as NodeJS.ErrnoException | undefined)?.code === "ERR_WORKER_OUT_OF_MEMORY";
  end("SIGTERM", outOfMemory ? "It ran out of memory. Raise cluster.executorMemory." : toFailure(error).message);
}

export async function main(): Promise<void> {
  for (const signal of ["SIGTERM", "SIGHUP"] as const) process.on(signal, () => end(signal));
  // Ctrl-C reaches the whole process group. The coordinator answers it, and would take a worker's own exit for a crash.
  process.on("SIGINT", () => {});
  settings = process.argv.includes(spawning.FROM_STDIN) ? await fromStdin() : fromEnvironment(process.env);
  process.on("uncaughtException", crash);
  if (settings.patienceSeconds === undefined) process.stdin.on("close", () => end("SIGTERM")).resume();

  const [{ name, logLevel }, pool] = [settings, new ThreadPool(settings, crash)];
  const { reason, isDismissed } = await serveCoordinator(settings, pool, createLogger(name, logLevel));
  // Only now is it a success: Kubernetes would not replace a pod that had exited with 0 when it was merely deleted.
  if (isDismissed && pool.isIdle) {
    tidy();
    process.exit(0);
  }
  end("SIGTERM", `${name} lost its coordinator: ${reason}`);
}
