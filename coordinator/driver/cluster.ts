/** The cluster as a driver sees it: encodes each pass for the dispatcher, and merges the sums that come back. */

import { fromFailure } from "../../engine/errors.ts";
import { encodeWith } from "../../engine/passes/codec.ts";
import type { Dataset, Pass, PassSeconds, Routine, TimedCluster } from "../../engine/passes/contract.ts";
import { digestOfLink, shareIdOf } from "../../engine/passes/digest.ts";
import { unpackSum } from "../../engine/passes/packed-sums.ts";
import { encodeParameters } from "../../engine/passes/parameters.ts";
import type { DriverRequest, PassEvent } from "./protocol.ts";

export class DriverCluster implements TimedCluster {
  seconds: PassSeconds = { starting: 0, computing: 0, waiting: 0, network: 0 };
  readonly #shared = new Set<number>();
  readonly #listeners = new Map<number, (event: PassEvent) => void>();
  #nextId = 1;

  constructor(private readonly send: (request: DriverRequest) => void) {}

  run<Data, Parameters, Sum>(
    pass: Pass<Data, Parameters, Sum>,
    dataset: Dataset<Data>,
    parameters: Parameters,
    onProgress?: (part: Sum, partitionsDone: number) => void,
  ): Promise<Sum> {
    return this.#request<Sum>({ pass: pass.name }, dataset, parameters, (sum, part, done) => {
      onProgress?.(part, done);
      return sum ? pass.merge(sum[0], part, parameters) : part;
    }) as Promise<Sum>;
  }

  offer<Data, Parameters, Result>(
    routine: Routine<Data, Parameters, Result>,
    dataset: Dataset<Data>,
    parameters: Parameters,
  ): Promise<Result | undefined> {
    return this.#request<Result>({ pass: routine.name, isWhole: true }, dataset, parameters, (_, result) => result);
  }

  /** @param add Is given the sum so far, if there is one, and how many partitions it will then have. */
  #request<Sum>(
    what: { pass: string; isWhole?: boolean },
    { lineage, partitions, cached, localities }: Dataset<unknown>,
    parameters: unknown,
    add: (sum: [Sum] | undefined, part: Sum, done: number) => Sum,
  ): Promise<Sum | undefined> {
    const lineageIds = lineage.map((link) => this.#shareOnce(shareIdOf(digestOfLink(link)), link));
    const { bytes, constants } = encodeParameters(parameters);
    const constantIds = [...constants].map(([constantId, values]) => this.#shareOnce(constantId, values));
    const id = this.#nextId++;
    this.send({ kind: "share", id, bytes });
    return new Promise<Sum | undefined>((resolve, reject) => {
      let sum: [Sum] | undefined;
      let done = 0;
      this.#listeners.set(id, (event) => {
        try {
          if (event.kind === "failure") throw fromFailure(event.failure);
          if (event.kind === "declined") return resolve(undefined);
          this.seconds = event.seconds;
          done += event.partitions;
          sum = [add(sum, unpackSum<Sum>(event.bytes), done)];
          if (done === partitions) resolve(sum[0]);
        } catch (error) {
          reject(error);
        }
      });
      this.send({ kind: "pass", id, ...what, lineageIds, constantIds, partitions, cached, localities });
    }).finally(() => this.#listeners.delete(id));
  }

  receive(event: PassEvent): void {
    this.#listeners.get(event.id)?.(event);
  }

  #shareOnce(id: number, value: unknown): number {
    if (!this.#shared.has(id)) this.send({ kind: "share", id, bytes: encodeWith(value) });
    this.#shared.add(id);
    return id;
  }
}
