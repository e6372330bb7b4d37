/**
 * One thread's part of a task. For a pass it answers once. For a routine the first thread leads: each of its passes goes down
 * the tree of threads as a step, and the sums come up as they do for a task.
 */
import type { MessagePort } from "node:worker_threads";
import { isMachinesFault, toFailure } from "../engine/errors.ts";
import { doneWith } from "../engine/heap.ts";
import type { Step, TaskRunner } from "../engine/passes/task-runner.ts";
import type { Outcome, PartRequest } from "./thread-protocol.ts";

export async function runPart(runner: TaskRunner, request: PartRequest): Promise<void> {
  const { work, leads, inputs } = request;
  const part = new Part(runner, request);
  if (!runner.isRoutine(work)) await part.answer(runner.run(work, part.gather()));
  else if (leads) await part.answer(runner.lead(work, (step) => part.gather(step)));
  else {
    for (let step = await part.nextStep(); step; step = await part.nextStep()) {
      await part.answer(runner.run(work, part.gather(step), step));
    }
  }
  // A port still gives the messages that were sent before its other end closed.
  for (const port of inputs) {
    port.postMessage(null);
    port.close();
  }
}

class Part {
  /** Of the threads that this one answers for, in the latest step. */
  #below: Promise<Outcome>[] = [];
  /** It is passed on as it came. */
  #failureBelow: Outcome | undefined;
  /** On its own work, without merging or waiting for others. */
  #milliseconds = 0;
  #since: number | undefined = performance.now();

  constructor(
    private readonly runner: TaskRunner,
    private readonly request: PartRequest,
  ) {}

  /** Null once the routine has ended. */
  async nextStep(): Promise<Step | null> {
    this.#pause();
    const step = await nextOn<Step | null>(this.request.output);
    this.#since = performance.now();
    return step;
  }

  /** The others' sums. They start on a step at once. */
  gather(step?: Step): AsyncIterable<Uint8Array> {
    const { inputs } = this.request;
    if (step) for (const port of inputs) port.postMessage(step);
    this.#below = inputs.map((port) => nextOn<Outcome>(port));
    return this.#sumsOf(this.#below);
  }

  async answer(running: Promise<Uint8Array>): Promise<void> {
    const { thread, work, fresh, output } = this.request;
    const merged = await running.then(
      (sum) => ({ sum }),
      (error: unknown) => ({ failure: { ...toFailure(error), isMachinesFault: isMachinesFault(error) } }),
    );
    this.#pause();
    const below = await Promise.all(this.#below);
    const result = this.#failureBelow ?? merged;
    const bytes = fresh.map((partition) => this.runner.cache.bytesOf(work.lineageIds[0], partition));
    const reports = [{ thread, milliseconds: this.#milliseconds, bytes }, ...below.flatMap(({ reports }) => reports)];
    if ("sum" in result) doneWith(result.sum.length);
    output.postMessage(
      { ...result, reports } satisfies Outcome,
      "sum" in result ? [result.sum.buffer as ArrayBuffer] : [],
    );
  }

  async *#sumsOf(outcomes: readonly Promise<Outcome>[]): AsyncIterable<Uint8Array> {
    this.#pause();
    for await (const outcome of outcomes) {
      if ("failure" in outcome) {
        this.#failureBelow = outcome;
        throw new Error(outcome.failure.message);
      }
      doneWith(outcome.sum.length);
      yield outcome.sum;
    }
    this.#since = performance.now();
  }

  #pause(): void {
    if (this.#since !== undefined) this.#milliseconds += performance.now() - this.#since;
    this.#since = undefined;
  }
}

function nextOn<Message>(port: MessagePort): Promise<Message> {
  return new Promise((resolve) => port.once("message", resolve));
}
