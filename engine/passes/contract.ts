/**
 * The seam between what is computed and where it runs. Drivers and passes see only these types;
 * threads, gRPC and retries live behind them.
 */
import type { Resources } from "./resources.ts";

export interface PartitionContext {
  /** The partition's place in its data set. */
  readonly index: number;
  readonly resources: Resources;
}

export interface Partition<Data> extends PartitionContext {
  readonly data: Data;
}

/**
 * A pure function from partitions to a sum.
 *
 * The scheduler groups partitions as it likes and merges sums in the order they arrive, so the
 * merged sum must be the same, bit for bit, under any grouping and order. sums.ts has the two ways
 * to get that from floating point.
 */
export interface Pass<Data, Parameters, Sum> {
  readonly name: string;
  run(partitions: AsyncIterable<Partition<Data>>, parameters: Parameters): Promise<Sum>;
  /** May reuse either sum. */
  merge(left: Sum, right: Sum, parameters: Parameters): Sum;
  /** For a merge that puts work off: the same sum, as small as it can be made to travel. */
  compact?(sum: Sum, parameters: Parameters): Sum;
}

/** A pure function from one form of a partition to the next. It owns its input and may change it. */
export interface Stage<Input, Parameters, Output> {
  readonly name: string;
  /**
   * Set if it leaves its input as it was. Workers then keep that too, and can take another way from it without reading
   * the files again.
   */
  readonly keepsInput?: true;
  apply(input: Input, parameters: Parameters, context: PartitionContext): Output | Promise<Output>;
}

/** Runs a pass over the data that a routine was given. */
export type RunPass<Data> = <Parameters, Sum>(
  pass: Pass<Data, Parameters, Sum>,
  parameters: Parameters,
) => Promise<Sum>;

/**
 * A piece of a driver that runs many short passes over one data set, and is a pure function of their sums and its parameters.
 * So it may run anywhere. An executor that has all the data runs it itself, and the passes then cost no round trips.
 */
export interface Routine<Data, Parameters, Result> {
  readonly name: string;
  run(runPass: RunPass<Data>, parameters: Parameters): Promise<Result>;
}

export interface Link {
  readonly stage: string;
  readonly parameters: unknown;
}

/** The stage of a lineage's first link, whose parameters have `items`, one for each partition. */
export const ITEMS_STAGE = "items";

interface DatasetOptions<Item> {
  /** Has workers keep the partitions, apart from those of any data set of another name. */
  readonly cacheAs?: string;
  /**
   * Names what a worker keeps from building a partition, such as an unpacked file. Others of that name, in any data set,
   * go to the same worker where they can. It changes no result.
   */
  localityOf?(item: Item): string | undefined;
}

/**
 * Partitioned data, described by how to build it. Any worker can build any partition from the
 * lineage alone, which is all that recovery needs.
 */
export class Dataset<Data> {
  private constructor(
    readonly partitions: number,
    readonly lineage: readonly Link[],
    /** Whether workers keep its partitions, in their latest form, between passes. */
    readonly cached: boolean,
    /** Of each partition, if any has one. */
    readonly localities?: readonly (string | undefined)[],
  ) {}

  static of<Item>(items: readonly Item[], { cacheAs, localityOf }: DatasetOptions<Item> = {}): Dataset<Item> {
    const lineage = [{ stage: ITEMS_STAGE, parameters: { items, cacheAs } }];
    const localities = items.map((item) => localityOf?.(item));
    return new Dataset(items.length, lineage, cacheAs !== undefined, localities.some(Boolean) ? localities : undefined);
  }

  through<Parameters, Output>(stage: Stage<Data, Parameters, Output>, parameters: Parameters): Dataset<Output> {
    const lineage = [...this.lineage, { stage: stage.name, parameters }];
    return new Dataset(this.partitions, lineage, this.cached, this.localities);
  }
}

export interface Cluster {
  /**
   * Runs a pass over every partition, of which there is at least one, and counts each exactly once.
   * @param onProgress Sees each part of the sum before it is merged.
   */
  run<Data, Parameters, Sum>(
    pass: Pass<Data, Parameters, Sum>,
    dataset: Dataset<Data>,
    parameters: Parameters,
    onProgress?: (part: Sum, partitionsDone: number) => void,
  ): Promise<Sum>;
  /** Has one executor run a routine, if it has all the partitions and keeps them to the end. Otherwise it gives nothing. */
  offer?<Data, Parameters, Result>(
    routine: Routine<Data, Parameters, Result>,
    dataset: Dataset<Data>,
    parameters: Parameters,
  ): Promise<Result | undefined>;
}

/** @param isSmall Whether it fits in the memory that a compute thread has for working. */
export async function runRoutine<Data, Parameters, Result>(
  cluster: Cluster,
  routine: Routine<Data, Parameters, Result>,
  dataset: Dataset<Data>,
  parameters: Parameters,
  isSmall: boolean,
): Promise<Result> {
  const result = isSmall ? await cluster.offer?.(routine, dataset, parameters) : undefined;
  return result ?? routine.run((pass, given) => cluster.run(pass, dataset, given), parameters);
}

/** Where the time went while some pass was under way. Each is a mean over the cluster's threads. */
export interface PassSeconds {
  /** With no worker attached. */
  starting: number;
  computing: number;
  /** Idle, while slower threads finished. */
  waiting: number;
  /** For a task to arrive, or its answer. */
  network: number;
}

export interface TimedCluster extends Cluster {
  /** Up to the latest answer. */
  readonly seconds: PassSeconds;
}

/** What a driver says of itself while it works. */
export interface Progress {
  stage: "load" | "prepare" | "tune" | "fit" | "evaluate" | "predict";
  rows?: number;
  /** How many have been inspected, before any row is read. */
  files?: number;
  /** The share of the stage that is done, where that is known. */
  fraction?: number;
  iteration?: number;
  depth?: number;
  passes?: number;
  objective?: number;
}

/** Keeps `objectives` as the objective at each iteration of the latest fit. */
export function recordObjective(objectives: number[], { iteration, objective }: Progress): void {
  if (iteration !== undefined && objective !== undefined) objectives.splice(iteration - 1, Infinity, objective);
}

/** Memory that a driver is about to take. The words start sentences, and have no full stop. */
export interface Need {
  readonly bytes: number;
  readonly what: string;
  readonly remedy: string;
}

/** All that a driver may touch. */
export interface DriverContext {
  /** Its sums go into the job's checkpoint, if it has one. */
  readonly cluster: Cluster;
  /**
   * Puts a value into the checkpoint in place of the sums that it came from, or finds it there.
   * @param inputs All that the value depends on.
   * @param compute Gets a cluster whose sums are not kept.
   */
  remember<Value>(inputs: unknown, compute: (cluster: Cluster) => Promise<Value>): Promise<Value>;
  /** Throws if there is not that much. What is not reserved is found only once it is taken. */
  reserve(need: Need): void;
  progress(progress: Progress): void;
  warn(message: string): void;
}

/** For a pass whose parts say how many rows they had. */
export function progressByRows(
  context: DriverContext,
  stage: Progress["stage"],
  { partitions }: Dataset<unknown>,
): (moreRows: number, partitionsDone: number) => void {
  let rows = 0;
  return (moreRows, done) => {
    rows += moreRows;
    context.progress({ stage, rows, fraction: done / partitions });
  };
}
