/** The passes of several fits as one, which takes each partition once, from memory or from disk, for all of them. */
import type { ExampleSets } from "../examples/examples.ts";
import type { Cluster, Dataset, DriverContext, Partition, Pass } from "../passes/contract.ts";
import { type Catalog, named } from "../passes/task-runner.ts";
import { type FoldedSets, viewOf } from "./folds.ts";

const NAME = "tuning-shared";

type Shared = ExampleSets | FoldedSets;
type AnyPass = Pass<unknown, unknown, unknown>;

interface Part {
  readonly pass: string;
  readonly parameters: unknown;
  /** Whose view it gets, if the rows are folded. */
  readonly fold?: number;
}

/** Its parts take turns, so none may hold a workspace from one partition to the next. */
export function sharedPassOver(passes: Catalog["passes"]): Pass<Shared, readonly Part[], unknown[]> {
  return {
    name: NAME,
    run(partitions, parts) {
      const take = inStep(partitions, parts.length);
      async function* viewsFor({ fold }: Part): AsyncIterable<Partition<unknown>> {
        for (let next = await take(); !next.done; next = await take()) {
          yield {
            ...next.value,
            data: fold === undefined ? next.value.data : viewOf(next.value.data as FoldedSets, fold),
          };
        }
      }
      return Promise.all(
        parts.map((part) => (named(passes, part.pass) as AnyPass).run(viewsFor(part), part.parameters)),
      );
    },
    merge: (left, right, parts) =>
      parts.map(({ pass, parameters }, at) => (named(passes, pass) as AnyPass).merge(left[at], right[at], parameters)),
  };
}

/** Gives each item to all the readers, once all have asked for it. */
function inStep<Item>(items: AsyncIterable<Item>, readers: number): () => Promise<IteratorResult<Item>> {
  const iterator = items[Symbol.asyncIterator]();
  let waiting: ((next: Promise<IteratorResult<Item>>) => void)[] = [];
  return () =>
    new Promise((resolve) => {
      if (waiting.push(resolve) < readers) return;
      const [all, next] = [waiting, iterator.next()];
      waiting = [];
      for (const give of all) give(next);
    });
}

interface Waiting {
  readonly pass: AnyPass;
  readonly part: Part;
  readonly cluster: Cluster;
  resolve(sum: unknown): void;
  reject(error: unknown): void;
}

/**
 * The driver's side. It keeps two passes under way, each for half of the fits, so that the driver solves for one half
 * while workers sum for the other. Which requests go together changes no sum, and each is checkpointed on its own.
 */
export class PassSharer {
  /** How many fits are under way. */
  fits = 0;
  readonly #waiting: Waiting[] = [];
  #running = 0;

  constructor(
    private readonly context: DriverContext,
    private readonly rows: Dataset<Shared>,
  ) {}

  /** A cluster for fits that only ever ask for passes over `view`. */
  clusterFor(view: Dataset<ExampleSets>, fold: number | undefined): Cluster {
    return {
      run: <Sum>(pass: Pass<never, never, Sum>, _: unknown, parameters: unknown) =>
        this.context.remember(
          [pass.name, view, parameters],
          (cluster) =>
            new Promise<Sum>((resolve, reject) => {
              const part = { pass: pass.name, parameters, fold };
              this.#waiting.push({
                pass: pass as AnyPass,
                part,
                cluster,
                resolve: resolve as Waiting["resolve"],
                reject,
              });
              this.dispatch();
            }),
        ),
    } as Cluster;
  }

  /** Call it when `fits` falls, too. */
  dispatch(): void {
    const size = Math.ceil(this.fits / 2);
    if (this.#waiting.length === 0 || this.#waiting.length < Math.min(size, this.fits - this.#running)) return;
    const batch = this.#waiting.splice(0, Math.max(1, size));
    this.#running += batch.length;
    batch[0].cluster
      .run(
        sharedPassOver(batch.map(({ pass }) => pass)),
        this.rows,
        batch.map(({ part }) => part),
      )
      .finally(() => {
        this.#running -= batch.length;
      })
      .then(
        (sums) => batch.map(({ resolve }, at) => resolve(sums[at])),
        (error) => batch.map(({ reject }) => reject(error)),
      );
    this.dispatch();
  }
}
