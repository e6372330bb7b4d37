/** The airline lasso's pass beside the same loop in plain JavaScript, and the memory that its rows take. */
import { Readable } from "node:stream";
import { loadCatalog } from "../engine/catalog.ts";
import { TRAIN } from "../engine/columns/frame.ts";
import type { ExampleSets } from "../engine/examples/examples.ts";
import { loadTraining } from "../engine/jobs/load-training.ts";
import { lossPass } from "../engine/learners/linear/loss-pass.ts";
import { measureScaling } from "../engine/learners/linear/scaling.ts";
import { withCheckpoint } from "../engine/passes/checkpoints.ts";
import type { Partition } from "../engine/passes/contract.ts";
import { heldBytes } from "../engine/passes/held-bytes.ts";
import { gridShift, mergingPass, resultsOf, total } from "../engine/passes/sums.ts";
import { openInput } from "../engine/sources/input.ts";
import { readManifest } from "../engine/spec/manifest.ts";
import { withCluster } from "../test/support/in-process.ts";
import { median, pathOf, type Result, timed } from "./measure.ts";
import { plainPass } from "./plain-pass.ts";
import { dataIn } from "./workloads.ts";

const RUNS = 10;

/** On one thread, over the very partitions that a worker would hold. */
async function kernelsAgainstPlain(folder: string): Promise<{ kernels: number; plain: number; bytes: number }> {
  const partitions: Partition<ExampleSets>[] = [];
  const capturePass = mergingPass<ExampleSets, null, number>(
    "capture",
    (partition) => partitions.push(partition),
    Math.max,
  );
  const { passes, stages } = await loadCatalog();
  const catalog = { stages, passes: [...passes, capturePass] };
  const { spec } = readManifest(pathOf("examples/airline-lasso.yaml"));
  const { scaling, sizes } = await withCluster({ catalog }, async (cluster) => {
    const context = { ...withCheckpoint(cluster, undefined), progress: () => {}, warn: () => {}, reserve: () => {} };
    const { training } = await loadTraining(context, await openInput(context, spec.data, folder, "spec.data"), spec);
    await cluster.run(capturePass, training.examples, null);
    return { scaling: await measureScaling(cluster, training, true), sizes: training.sizes };
  });

  const coefficients = scaling.factors.map((factor, term) => 0.02 * factor * Math.sin(term));
  const request = {
    loss: { kind: "logistic" } as const,
    coordinates: scaling,
    coefficients,
    shift: gridShift(scaling.weight),
  };
  const [kernels, plain]: number[][] = [[], []];
  for (let turn = 0; turn < RUNS; turn++) {
    const fast = await timed(() => lossPass.run(Readable.from(partitions), request));
    const gradient = new Float64Array(coefficients.length);
    const slow = await timed(() =>
      total(partitions.map(({ data }) => plainPass(data.splits[TRAIN], scaling, coefficients, gradient))),
    );
    const loss = total(resultsOf(fast.result.partitions).map((sum) => sum.loss));
    const gaps = [loss - slow.result, ...gradient.map((slope, term) => slope - fast.result.gradient[term])];
    if (!gaps.every((gap) => Math.abs(gap) < 1e-10 * scaling.weight)) throw new Error("The two passes disagree.");
    kernels.push(fast.seconds);
    plain.push(slow.seconds);
  }
  const nanoseconds = (seconds: number[]): number => (1e9 * median(seconds)) / sizes.rows[TRAIN];
  const bytes = total(partitions.map(({ data }) => heldBytes(data))) / total(sizes.rows);
  return {
    kernels: nanoseconds(kernels),
    plain: nanoseconds(plain),
    bytes,
  };
}

export async function benchKernels(folder: string): Promise<Result[]> {
  const { kernels, plain, bytes } = await kernelsAgainstPlain(dataIn(folder, "airline"));
  console.log(`a pass, in ns per row: kernels ${kernels.toFixed(1)}, plain JavaScript ${plain.toFixed(1)}`);
  return [
    { measure: "kernels: plain pass / kernel pass", value: plain / kernels, relation: "at least", target: 2.5 },
    { measure: "kernels: bytes held per row", value: bytes, relation: "at most", target: 30 },
  ];
}
