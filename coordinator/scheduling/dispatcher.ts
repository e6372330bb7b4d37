/** Carries out the scheduler's decisions for one job: sends each worker the tasks, and the shares, that it needs. */

import type { Failure } from "../../engine/errors.ts";
import type { Answer, Holding, Task } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import type { DriverRequest, PassEvent } from "../driver/protocol.ts";
import { PassClock } from "./pass-clock.ts";
import { Scheduler } from "./scheduler.ts";

/** The way to one worker. Messages arrive in the order that they are sent. */
export interface WorkerLink {
  readonly name: string;
  readonly threads: number;
  /** What it had cached when it attached. */
  readonly holdings: readonly Holding[];
  share(id: number, bytes: Uint8Array): void;
  release(ids: number[]): void;
  evict(holding: Holding): void;
  run(task: Task): void;
}

export class Dispatcher {
  readonly #scheduler: Scheduler;
  readonly #clock: PassClock;
  readonly #shares = new Map<number, Uint8Array>();
  readonly #passes = new Map<number, DriverRequest & { kind: "pass" }>();
  readonly #workers = new Map<string, { link: WorkerLink; shareIds: Set<number> }>();

  constructor(
    private readonly emit: (event: PassEvent) => void,
    now = (): number => performance.now(),
  ) {
    this.#scheduler = new Scheduler(now);
    this.#clock = new PassClock(now);
  }

  request(request: DriverRequest): void {
    if (request.kind === "share") {
      this.#shares.set(request.id, request.bytes);
      return;
    }
    const { id, lineageIds, partitions, cached, localities, isWhole } = request;
    this.#passes.set(id, request);
    this.#scheduler.open({ id, dataset: lineageIds[0], partitions, cached, localities, isWhole });
    this.dispatch();
  }

  has(worker: string): boolean {
    return this.#workers.has(worker);
  }

  partitionsHeldBy(worker: string): number {
    return this.#scheduler.partitionsHeldBy(worker);
  }

  join(link: WorkerLink): void {
    this.#workers.set(link.name, { link, shareIds: new Set() });
    this.#scheduler.join(link.name, link.threads, link.holdings);
    this.dispatch();
  }

  leave(worker: string): void {
    this.#workers.delete(worker);
    this.#scheduler.leave(worker);
    this.dispatch();
  }

  answer(worker: string, answer: Omit<Answer, "data">, bytes: Uint8Array): void {
    const settled = this.#scheduler.settle(worker, answer.taskId);
    if (settled) this.#clock.count(settled, answer, this.#scheduler.threads);
    if (settled?.passDone) this.#end(settled.task.passId);
    this.dispatch();
    if (!settled) return;
    const { passId: id, partitions } = settled.task;
    this.emit({ kind: "sum", id, partitions: partitions.length, bytes, seconds: this.#clock.seconds });
  }

  /** A task is a pure function, so one that fails would fail anywhere, and its pass fails with it. */
  fail(worker: string, taskId: number, failure: Failure): void {
    const id = this.#scheduler.settle(worker, taskId)?.task.passId;
    if (id !== undefined) this.#end(id);
    this.dispatch();
    if (id !== undefined) this.emit({ kind: "failure", id, failure });
  }

  #end(passId: number): void {
    this.#scheduler.close(passId);
    this.#passes.delete(passId);
    this.#shares.delete(passId);
    for (const { link, shareIds } of this.#workers.values()) if (shareIds.delete(passId)) link.release([passId]);
  }

  /** Runs after every event. Call it as time passes too, or a straggler goes unnoticed. */
  dispatch(): void {
    this.#clock.observe(this.#passes.size, this.#scheduler.threads);
    const { evictions, assignments, declined } = this.#scheduler.assign();
    for (const { taskId, passId, worker, threads, partitions } of assignments) {
      const { pass, lineageIds, constantIds, cached } = present(this.#passes.get(passId));
      const { link, shareIds } = present(this.#workers.get(worker));
      for (const id of [...lineageIds, ...constantIds, passId].filter((needed) => !shareIds.has(needed))) {
        link.share(id, present(this.#shares.get(id)));
        shareIds.add(id);
      }
      link.run({ id: taskId, threads, pass, parametersId: passId, lineageIds, partitions: [...partitions], cached });
    }
    for (const { worker, ...holding } of evictions) this.#workers.get(worker)?.link.evict(holding);
    for (const id of declined) this.#end(id);
    if (declined.length > 0) this.#clock.observe(this.#passes.size, this.#scheduler.threads);
    for (const id of declined) this.emit({ kind: "declined", id });
  }
}

function present<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new Error("The dispatcher and the scheduler disagree on what exists.");
  return value;
}
