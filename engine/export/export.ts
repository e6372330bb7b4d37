/** A model for another runtime. It scores as Keelfit does, or is refused. */
import type { TrainReport } from "../jobs/job.ts";
import type { Model } from "../model/model.ts";
import { blueprintOf, type Exported } from "./blueprint.ts";
import { toLightGbm } from "./lightgbm/export.ts";
import { toMlflow } from "./mlflow.ts";
import { toOnnx } from "./onnx/export.ts";
import { type SqlOptions, toSql } from "./sql/export.ts";

export interface ExportOptions extends SqlOptions {
  readonly format: "onnx" | "sql" | "lightgbm" | "mlflow";
  /** The job's metrics.json. */
  readonly report?: Partial<TrainReport>;
}

export async function exportModel(model: Model, options: ExportOptions): Promise<Exported> {
  const blueprint = await blueprintOf(model);
  switch (options.format) {
    case "sql":
      return toSql(blueprint, options);
    case "onnx":
      return toOnnx(blueprint, options.table);
    case "lightgbm":
      return toLightGbm(blueprint, options.table);
    case "mlflow":
      return toMlflow(blueprint, options.report);
  }
}
