/** The cluster as a driver sees it: encodes each pass for the dispatcher, and merges the sums that come back. */

import { fromFailure } from "../../engine/errors.ts";
import { encodeWith } from "../../engine/passes/codec.ts";
import type { Dataset, Pass, PassSeconds, TimedCluster } from "../../engine/passes/contract.ts";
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
    { lineage, partitions, cached, localities }: Dataset<Data>,
    parameters: Parameters,
    onProgress?: (part: Sum, partitionsDone: number) => void,
  ): Promise<Sum> {
    const lineageIds = lineage.map((link) => this.#shareOnce(shareIdOf(digestOfLink(link)), link));
    const { bytes, constants } = encodeParameters(parameters);
    const constantIds = [...constants].map(([constantId, values]) => this.#shareOnce(constantId, values));
    const id = this.#nextId++;
    this.send({ kind: "share", id, bytes });
    return new Promise<Sum>((resolve, reject) => {
      let sum: Sum;
      let done = 0;
      this.#listeners.set(id, (event) => {
        try {
          if (event.kind === "failure") throw fromFailure(event.failure);
          this.seconds = event.seconds;
          const part = unpackSum<Sum>(event.bytes);
          onProgress?.(part, done + event.partitions);
          sum = done === 0 ? part : pass.merge(sum, part, parameters);
          done += event.partitions;
          if (done === partitions) resolve(sum);
        } catch (error) {
          reject(error);
        }
      });
      this.send({ kind: "pass", id, pass: pass.name, lineageIds, constantIds, partitions, cached, localities });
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
