import { compareText } from "../columns/column.ts";
import { SPLITS, type Split, TRAIN } from "../columns/frame.ts";
import { balanceFor, balanceStage, withBalance } from "../examples/balance.ts";
import { needsOf, rolesOf } from "../examples/roles.ts";
import type { CountedExamples } from "../examples/split-sizes.ts";
import { giveawaysIn } from "../explore/giveaways.ts";
import { compileModel } from "../learners/compiled.ts";
import { learnerNamed } from "../learners/learners.ts";
import { type Model, serializeModel, versionFor } from "../model/model.ts";
import { csvFiles } from "../outputs/csv.ts";
import { assertCanWrite, assertSparesInputs } from "../outputs/folder.ts";
import { type DriverContext, type Progress, recordObjective } from "../passes/contract.ts";
import { reportOf } from "../report/report.ts";
import { lookAtSample } from "../report/sample.ts";
import { outputFolder } from "../sources/fence.ts";
import { assertInputUnchanged, filesOf, type Input, openInput, tablesOf } from "../sources/input.ts";
import { withLiterals } from "../sources/literals.ts";
import type { DataSpec } from "../spec/schema.ts";
import { planSteps } from "../steps/plan.ts";
import { evaluateSplit } from "../tasks/tasks.ts";
import { choose } from "./choose.ts";
import type { ResultOf, TrainJob, TrainReport } from "./job.ts";
import type { JobLog } from "./job-log.ts";
import { loadTraining } from "./load-training.ts";
import { hasColumns, loadLabelled, type Pipeline } from "./prepare.ts";

export async function train(context: DriverContext, jobLog: JobLog, job: TrainJob): Promise<ResultOf<"train">> {
  const { spec, dataRoot, fence } = job;
  const open = (data: DataSpec, field: string): Promise<Input> =>
    openInput(context, withLiterals(data, spec.steps), dataRoot, field, fence);
  const folders = [job.out, spec.output && outputFolder(dataRoot, spec.output.path, fence)].filter(
    (path) => path !== undefined,
  );
  for (const folder of folders) await assertCanWrite(folder);
  const input = await open(spec.data, "spec.data");
  const testInput = spec.testData && (await open(testSpec(spec.data, spec.testData), "spec.testData"));
  const inputs = testInput ? [input, testInput] : [input];
  for (const folder of folders) assertSparesInputs(folder, inputs.flatMap(filesOf));
  const { pipeline, training, rowsRead } = await loadTraining(context, input, spec);
  const testing =
    testInput && (await loadLabelled(context, withJoinIfNeeded(testInput, input, pipeline), pipeline, "testData: "));
  const load = jobLog.lap();

  const [{ schema }, { rows }] = [training, training.sizes];
  if (job.cautions)
    for (const caution of [...job.cautions, ...(await giveawaysIn(context.cluster, training))]) context.warn(caution);
  const balance = spec.balanceClasses ? await balanceFor(context.cluster, training) : undefined;
  const chosen = await choose(context, job, training, balance);
  const tuningTime = chosen.trials && { tune: jobLog.lap() };

  context.progress({ stage: "fit" });
  const objectives: number[] = [];
  const progress = (made: Progress): void => {
    recordObjective(objectives, made);
    context.progress(made);
  };
  const trainer = await learnerNamed(chosen.learner).loadTrainer();
  const examples = balance ? training.examples.through(balanceStage, balance) : training.examples;
  const trained = await trainer.train(
    { ...context, progress },
    withBalance({ ...training, examples }, balance),
    chosen.parameters,
  );
  const fit = jobLog.lap();

  context.progress({ stage: "evaluate" });
  const compiled = compileModel({ ...schema, fitted: trained.fitted });
  const rowsOf = (split: Split): [CountedExamples, Split] =>
    testing && split === "test" ? [testing, "train"] : [training, split];
  // Held-out rows first: the driver then works out their exact curves while workers score the training rows.
  const [test, validation, train] = await Promise.all(
    SPLITS.toReversed().map((split) => evaluateSplit(context.cluster, ...rowsOf(split), compiled)),
  );
  for (const [i, split] of SPLITS.entries()) {
    const isPicked = split !== "train" && spec.split?.[`${split}Where`];
    const remedy = isPicked ? `Check split.${split}Where` : `Raise split.${split}`;
    if ((isPicked || spec.split?.[split]) && rows[i] === 0) context.warn(`The ${split} split has no rows. ${remedy}.`);
  }
  const [split, shown] = test
    ? (["test", test] as const)
    : validation
      ? (["validation", validation] as const)
      : (["train", train] as const);
  const weighted = (split === "test" && testing ? testing : schema).weight !== null;
  const judged = shown &&
    train && { split, weighted, baseline: await shown.ofGuess(train.guess), intervals: shown.intervals() };
  const steps = pipeline.steps.map(({ step }) => step);
  const { paths, join, format, version, sheet, partitionSize, ...reading } = spec.data;
  // Kubernetes sorts a manifest's maps, and the model must not show which way the manifest came.
  reading.columns &&= Object.fromEntries(Object.entries(reading.columns).sort(([a], [b]) => compareText(a, b)));
  const parts = { ...pipeline, reading, steps, fitted: trained.fitted };
  const model: Model = { ...parts, formatVersion: versionFor(parts) };
  const sampled = await lookAtSample(context.cluster, ...rowsOf(split), model, { model: compiled, trained, steps });

  // Workers check a file only when they read it. Whether a job fails must not depend on whether one had to.
  for (const read of inputs) await assertInputUnchanged(read);

  const diagnostics = shown?.diagnose();
  const metrics: TrainReport = {
    job: job.name,
    model: { [chosen.learner]: chosen.parameters },
    rows: { read: rowsRead, train: rows[0], validation: rows[1], test: testing ? testing.sizes.rows[TRAIN] : rows[2] },
    labels: schema.label.classes.map(({ spelling }) => spelling),
    fit: trained.fit,
    train: train?.metrics ?? null,
    validation: validation?.metrics ?? null,
    test: test?.metrics ?? null,
    judged,
    ...chosen.trials,
    ...tablesOf(input, testInput),
    warnings: jobLog.warnings,
    seconds: { load, ...tuningTime, fit, evaluate: jobLog.lap(), ...jobLog.spent() },
  };
  const findings = { job, model, metrics, trained, split, diagnostics, objectives, chosen, sampled };
  const files = {
    ...chosen.files,
    ...csvFiles({ ...trained.tables, ...(test ?? train)?.tables }),
    "report.html": reportOf({ ...findings, steps: pipeline.steps, notices: training.sizes.notices }),
    "model.json": serializeModel(model),
  };
  return { files, report: metrics, stamps: inputs.flatMap(({ stamps }) => stamps) };
}

/** A version is that of one table. */
function testSpec({ paths, join, version, ...reading }: DataSpec, testData: DataSpec): DataSpec {
  return { ...reading, ...testData };
}

/** Test rows with no join of their own take the training data's, if they lack columns without it. */
function withJoinIfNeeded(test: Input, training: Input, pipeline: Pipeline): Input {
  const { needs } = planSteps(pipeline.steps, needsOf({ ...rolesOf(pipeline), weight: null }), "evaluate");
  return test.join || hasColumns(test, pipeline, needs) ? test : { ...test, join: training.join };
}
