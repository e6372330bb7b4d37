import { existsSync, realpathSync } from "node:fs";
import { scoringWarnings } from "../columns/notices.ts";
import { KeelfitError } from "../errors.ts";
import { planColumns } from "../outputs/predictions/columns.ts";
import { assertDistinct } from "../outputs/predictions/keep.ts";
import { joinPartsPass, predictPass } from "../outputs/predictions/passes.ts";
import { Dataset, type DriverContext, progressByRows } from "../passes/contract.ts";
import { JobColumns, mentioning } from "../sources/columns.ts";
import { filesOf, type Input, openInput } from "../sources/input.ts";
import { itemNamed } from "../sources/lists.ts";
import { withLiterals } from "../sources/literals.ts";
import type { ColumnNeed } from "../sources/types.ts";
import { checkingOn } from "../steps/sql-check.ts";
import type { PredictJob, ResultOf } from "./job.ts";
import type { JobLog } from "./job-log.ts";
import { loadPlanned, pipelineOf, planPrediction } from "./prepare.ts";

/** Explaining a row takes a hundred times as long as reading it, so even a small file is worth spreading. */
const EXPLAINED_PARTITION = "512k";

export async function predict(context: DriverContext, jobLog: JobLog, job: PredictJob): Promise<ResultOf<"predict">> {
  const { model, keep, destination, detail = {} } = job;
  const output = planColumns(model, detail);
  assertDistinct(keep, output.names);
  const explainsTrees = output.explainer?.margins.some(({ trees }) => trees.length > 0);
  const data = explainsTrees ? { partitionSize: EXPLAINED_PARTITION, ...job.data } : job.data;
  const input = await openInput(context, withLiterals(data, model.steps), job.dataRoot, "DATA");
  assertNotAnInput(destination.file, input);
  const trained = await pipelineOf(checkingOn(context.cluster), model);
  // A kept column may be an item of a list that the model does not read.
  const unknown = keep.filter((name) => /_\d+$/.test(name) && !itemNamed(name, model.lists ?? []));
  const { lists } = await JobColumns.of(context.cluster, input, mentioning(unknown));
  const pipeline = { ...trained, lists: [...(model.lists ?? []), ...lists] };
  const { roles, plan } = planPrediction(pipeline);

  // No name in a file or a manifest holds a NUL, so no step can read or replace a copy.
  const kept = keep.map((name, i) => ({ name, copy: `\0${i}` }));
  const asWritten = destination.format === "csv";
  const copies = kept.map(
    ({ name, copy }): ColumnNeed => ({ name, uses: new Set(["level"]), copy: { name: copy, asWritten } }),
  );
  // An explanation has a column for every feature. Read as columns, they make partitions small enough to hold those.
  const read = { ...plan, needs: [...plan.needs, ...copies] };
  const { frames } = await loadPlanned(context, input, pipeline, read, roles, { asColumns: detail.explain });

  const prediction = { ...destination, plan: output, kept };
  const progress = progressByRows(context, "predict", frames);
  const { rows, scored, notices } = await context.cluster.run(predictPass, frames, prediction, (part, done) =>
    progress(part.rows, done),
  );
  await context.cluster.run(joinPartsPass, Dataset.of([frames.partitions]), destination);
  for (const warning of scoringWarnings(notices, rows)) context.warn(warning);
  return {
    files: {},
    report: { rows: { read: rows, scored }, warnings: jobLog.warnings, seconds: { total: jobLog.total() } },
  };
}

function assertNotAnInput(output: string, input: Input): void {
  const target = existsSync(output) && realpathSync.native(output);
  const clash = filesOf(input).find((file) =>
    file.etag ? file.path === output : realpathSync.native(file.path) === target,
  );
  if (clash) {
    throw new KeelfitError("usage", `--out would overwrite the input ${clash.name}. Choose another name.`);
  }
}
