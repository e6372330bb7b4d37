/** A cluster of the calling thread alone, for rows that it holds. A whole fit then costs no round trip. */
import { randomUUID } from "node:crypto";
import { type Cluster, Dataset, type DriverContext, type Link, type Stage } from "./contract.ts";
import type { Form } from "./partition-cache.ts";
import { Resources } from "./resources.ts";
import { type Catalog, named } from "./task-runner.ts";

export interface Local<Data> {
  /** It keeps no checkpoint, and tells nobody of anything. */
  readonly context: DriverContext;
  /** Of one partition. The first stage that it goes through must keep its input. */
  readonly dataset: Dataset<Data>;
}

export function localTo<Data>(data: Data, stages: Catalog["stages"] = [], resources = new Resources("")): Local<Data> {
  let [built, forms]: [readonly Link[], Form[]] = [[], [{ depth: 1, data }]];
  const place = { index: 0, resources };

  async function* partitionsOf(lineage: readonly Link[]) {
    if (lineage !== built) {
      const fork = built.findIndex((link, depth) => link !== lineage[depth]);
      if (fork >= 0) forms = forms.filter(({ depth }) => depth <= fork);
      for (let { depth } = forms[forms.length - 1]; depth < lineage.length; depth++) {
        const stage = named(stages, lineage[depth].stage) as Stage<unknown, unknown, unknown>;
        const input = stage.keepsInput ? forms.at(-1) : forms.pop();
        forms.push({ depth: depth + 1, data: await stage.apply(input?.data, lineage[depth].parameters, place) });
      }
      built = lineage;
    }
    yield { ...place, data: forms[forms.length - 1].data as never };
    resources.memory.check();
  }

  const cluster: Cluster = { run: (pass, { lineage }, parameters) => pass.run(partitionsOf(lineage), parameters) };
  return {
    context: { cluster, remember: (_, compute) => compute(cluster), reserve() {}, progress() {}, warn() {} },
    // Fits are told apart by their lineages, where they keep memory of their own.
    dataset: Dataset.of([randomUUID()]) as Dataset<unknown> as Dataset<Data>,
  };
}
