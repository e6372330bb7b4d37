import { KeelfitError } from "../errors.ts";
import { decode, encode } from "./codec.ts";
import {
  ITEMS_STAGE,
  type Link,
  type Partition,
  type Pass,
  type Routine,
  type RunPass,
  type Stage,
} from "./contract.ts";
import { packSum, unpackSum } from "./packed-sums.ts";
import { decodeParameters } from "./parameters.ts";
import { type Form, PartitionCache } from "./partition-cache.ts";
import type { Resources } from "./resources.ts";

/** All that a task may name. */
export interface Catalog {
  passes: readonly Pass<never, never, unknown>[];
  stages: readonly Stage<never, never, unknown>[];
  routines?: readonly Routine<never, never, unknown>[];
}

/** One pass, or one routine, over some partitions. Ids name values that were given to `share`. */
export interface Work {
  pass: string;
  parametersId: number;
  lineageIds: readonly number[];
  partitions: readonly number[];
  cached: boolean;
}

/** One of a routine's passes. */
export interface Step {
  readonly pass: string;
  readonly parameters: Uint8Array;
}

/** The packed sums of the threads that one answers for. */
type Others = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Runs tasks on one thread, one at a time, and keeps the partitions that they build. */
export class TaskRunner {
  readonly #shares = new Map<number, { bytes: Uint8Array } | { value: unknown }>();
  readonly cache: PartitionCache;

  constructor(
    private readonly catalog: Catalog,
    private readonly resources: Resources,
  ) {
    this.cache = new PartitionCache(resources);
  }

  share(id: number, bytes: Uint8Array): void {
    this.#shares.set(id, { bytes });
  }

  release(ids: readonly number[]): void {
    for (const id of ids) this.#shares.delete(id);
  }

  isRoutine({ pass }: Work): boolean {
    return this.catalog.routines?.some(({ name }) => name === pass) ?? false;
  }

  /** @param step Of the routine that the work is, which another thread leads. */
  async run(work: Work, others: Others = [], step?: Step): Promise<Uint8Array> {
    const pass = named(this.catalog.passes, (step ?? work).pass) as Pass<unknown, unknown, unknown>;
    const parameters = step ? decode(step.parameters) : this.#shared(work.parametersId);
    const sum = await this.#sum(work, pass, parameters, others);
    return packSum(pass.compact?.(sum, parameters) ?? sum);
  }

  /** Runs a routine, and gives its result as if it were a sum. */
  async lead(work: Work, othersFor: (step: Step) => Others): Promise<Uint8Array> {
    const routine = named(this.catalog.routines ?? [], work.pass) as Routine<unknown, unknown, unknown>;
    const runPass: RunPass<unknown> = ({ name }, parameters) => {
      const pass = named(this.catalog.passes, name) as Pass<unknown, unknown, never>;
      return this.#sum(work, pass, parameters, othersFor({ pass: name, parameters: encode(parameters) }));
    };
    return packSum(await routine.run(runPass, this.#shared(work.parametersId)));
  }

  async #sum<Sum>(work: Work, pass: Pass<unknown, unknown, Sum>, parameters: unknown, others: Others): Promise<Sum> {
    let sum: Sum = await pass.run(this.#partitions(work), parameters);
    for await (const bytes of others) sum = pass.merge(sum, unpackSum(bytes), parameters);
    return sum;
  }

  async *#partitions({ partitions, lineageIds, cached }: Work): AsyncIterable<Partition<unknown>> {
    for (const index of partitions) {
      const forms = await (cached ? this.#cached(index, lineageIds) : this.#build(index, lineageIds, []));
      yield { index, data: forms.at(-1)?.data, resources: this.resources };
      this.cache.makeRoom();
      this.resources.memory.check();
    }
  }

  async #cached(index: number, lineageIds: readonly number[]): Promise<readonly Form[]> {
    const held = this.cache.get(lineageIds, index);
    if (held.at(-1)?.depth === lineageIds.length) return held;

    // Stages change their input, so the old form leaves the cache before the first of them runs.
    this.cache.delete(lineageIds[0], index);
    const forms = await this.#build(index, lineageIds, held);
    this.cache.set(lineageIds, index, forms);
    return forms;
  }

  async #build(index: number, lineageIds: readonly number[], held: readonly Form[]): Promise<Form[]> {
    const forms = [...held];
    for (let depth = forms.at(-1)?.depth ?? 0; depth < lineageIds.length; depth++) {
      const { stage, parameters } = this.#shared(lineageIds[depth]) as Link;
      if (stage === ITEMS_STAGE) {
        forms.push({ depth: depth + 1, data: (parameters as { items: unknown[] }).items[index] });
        continue;
      }
      const step = named(this.catalog.stages, stage) as Stage<unknown, unknown, unknown>;
      const input = step.keepsInput ? forms.at(-1) : forms.pop();
      forms.push({
        depth: depth + 1,
        data: await step.apply(input?.data, parameters, { index, resources: this.resources }),
      });
    }
    return forms;
  }

  #shared(id: number): unknown {
    const share = this.#shares.get(id);
    if (!share) throw new KeelfitError("internal", `A task needs share ${id}, which this worker does not have.`);
    if ("value" in share) return share.value;
    const value = decodeParameters(share.bytes, (constantId) => this.#shared(constantId));
    this.#shares.set(id, { value });
    return value;
  }
}

export function named<Entry extends { name: string }>(entries: readonly Entry[], name: string): Entry {
  const entry = entries.find((candidate) => candidate.name === name);
  if (!entry) throw new KeelfitError("internal", `"${name}" is missing from the catalog of passes and stages.`);
  return entry;
}
