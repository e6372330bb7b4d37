/**
 * A whole cluster on the calling thread: the real driver cluster, dispatcher, scheduler, placement and task runners,
 * with a seeded shuffle in place of the network. Tests and benchmarks use it where processes add nothing.
 */

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DriverCluster } from "../../coordinator/driver/cluster.ts";
import { Dispatcher } from "../../coordinator/scheduling/dispatcher.ts";
import { loadCatalog } from "../../engine/catalog.ts";
import { toFailure } from "../../engine/errors.ts";
import type { TimedCluster } from "../../engine/passes/contract.ts";
import { MemoryGuard } from "../../engine/passes/memory-guard.ts";
import { Resources } from "../../engine/passes/resources.ts";
import { type Catalog, type Step, TaskRunner } from "../../engine/passes/task-runner.ts";
import type { Task } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import { Placement } from "../../worker/placement.ts";
import { seeded } from "./random.ts";

export const CATALOG = await loadCatalog();

export interface Shape {
  executors?: number;
  threads?: number;
  seed?: number;
  /** The chance that a task's worker dies instead of answering, and is replaced. */
  deathRate?: number;
  /** The chance that an answer is delivered twice. */
  duplicateRate?: number;
  /** The chance that time leaps before a task answers, so that running tasks are late and get copied. */
  stallRate?: number;
  /** Whether every partition goes to disk. */
  spills?: boolean;
  /** An executor's memory. */
  limit?: number;
  catalog?: Catalog;
}

/** This process's own memory says nothing of a job's. */
class PretendMemory extends MemoryGuard {
  constructor(
    limit: number | undefined,
    private readonly isFull = false,
  ) {
    super(limit);
  }

  override excess() {
    return this.isFull ? 2 ** 40 : 0;
  }

  override check() {}
}

/** Databases that no cluster is using. Opening them takes longer than a small job does. */
const idleDatabases: Resources[] = [];

/** One executor's scratch folder, with databases that all share. */
class BorrowedResources extends Resources {
  constructor(
    private readonly lender: Resources,
    scratch: string,
    memory: MemoryGuard,
  ) {
    super(scratch, memory);
  }

  override files() {
    return this.lender.files();
  }

  override expressions() {
    return this.lender.expressions();
  }
}

export async function withCluster<Result>(
  shape: Shape,
  use: (cluster: TimedCluster) => Promise<Result>,
): Promise<Result> {
  const {
    executors = 1,
    threads = 1,
    seed = 1,
    deathRate = 0,
    duplicateRate = 0,
    stallRate = 0,
    spills,
    limit,
    catalog = CATALOG,
  } = shape;
  const random = seeded(seed);
  let now = 0;
  const scratch = mkdtempSync(join(tmpdir(), "keelfit-test-"));
  const lender = idleDatabases.pop() ?? new Resources(tmpdir());
  const cluster: DriverCluster = new DriverCluster((request) => dispatcher.request(request));
  const dispatcher = new Dispatcher(
    (event) => cluster.receive(event),
    () => now,
  );

  // One task runs at a time, drawn at random from those that have been sent.
  const tasks: (() => Promise<void>)[] = [];
  let draining: Promise<void> | undefined;
  const drain = async (): Promise<void> => {
    await Promise.resolve();
    while (tasks.length > 0) await tasks.splice(Math.floor(random() * tasks.length), 1)[0]();
    draining = undefined;
  };

  let launched = 0;
  const launch = (): void => {
    const name = `executor-${++launched}`;
    const resources = new BorrowedResources(lender, mkdtempSync(join(scratch, name)), new PretendMemory(limit, spills));
    const pool = Array.from({ length: threads }, () => new TaskRunner(catalog, resources));
    const placement = new Placement(threads);
    const answerTo = async (task: Task): Promise<Uint8Array> => {
      const [{ moves, parts }, [datasetId]] = [placement.plan(task), task.lineageIds];
      for (const { partition, from, to } of moves)
        pool[to].cache.adopt(pool[from].cache.surrender(datasetId, partition));
      const [leader, ...followers] = parts.map((part) => ({
        runner: pool[part.thread],
        work: { ...task, partitions: part.partitions },
      }));
      async function* others(step?: Step) {
        let sums: Uint8Array[] = [];
        for (const { runner, work } of followers) sums = [await runner.run(work, sums, step)];
        yield* sums;
      }
      const { runner, work } = leader;
      const sum = await (runner.isRoutine(work) ? runner.lead(work, others) : runner.run(work, others()));
      for (const part of parts) {
        placement.ended(
          datasetId,
          part,
          part.fresh.map((partition) => pool[part.thread].cache.bytesOf(datasetId, partition)),
        );
      }
      return sum;
    };
    dispatcher.join({
      name,
      threads,
      holdings: [],
      evict({ datasetId, partitions }) {
        for (const partition of partitions)
          pool[placement.evict(datasetId, partition) ?? 0].cache.delete(datasetId, partition);
      },
      share: (id, bytes) => pool.map((runner) => runner.share(id, bytes)),
      release: (ids) => pool.map((runner) => runner.release(ids)),
      run(task) {
        tasks.push(async () => {
          if (dispatcher.has(name) && random() < deathRate) {
            dispatcher.leave(name);
            launch();
          }
          if (stallRate > 0 && random() < stallRate) {
            now += 1e5;
            dispatcher.dispatch();
          }
          // A dead worker's answer still arrives, late.
          try {
            const bytes = await answerTo(task);
            do
              dispatcher.answer(
                name,
                { taskId: task.id, milliseconds: 0, threadMilliseconds: 0 },
                Uint8Array.from(bytes),
              );
            while (random() < duplicateRate);
          } catch (error) {
            dispatcher.fail(name, task.id, toFailure(error));
          }
        });
        draining ??= drain();
      },
    });
  };
  for (let i = 0; i < executors; i++) launch();
  try {
    return await use(cluster);
  } finally {
    await draining;
    rmSync(scratch, { recursive: true, force: true });
    idleDatabases.push(lender);
  }
}
