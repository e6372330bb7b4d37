/** A model as a folder of MLflow's: DuckDB's query, and a loader that runs it on a frame. So serving it needs no Node. */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { stringify } from "yaml";
import { type ColumnType, columnKey } from "../columns/column.ts";
import { SPLITS } from "../columns/frame.ts";
import { taskOf } from "../examples/examples.ts";
import type { TrainReport } from "../jobs/job.ts";
import { TASKS } from "../tasks/tasks.ts";
import type { Blueprint, Exported } from "./blueprint.ts";
import { toSql } from "./sql/export.ts";

const LOADER = "keelfit_mlflow";
/** MLflow's first with columns of any type, and the DuckDB that steps run in. */
const REQUIREMENTS = ["mlflow>=2.19", "duckdb>=1.5", "pandas>=2", "pyarrow>=14"];
const TYPES: Record<ColumnType, string> = {
  double: "double",
  integer: "long",
  boolean: "boolean",
  string: "string",
  date: "datetime",
  timestamp: "datetime",
};

/** @param report The job's metrics.json, if it is beside the model. */
export async function toMlflow(blueprint: Blueprint, report: Partial<TrainReport> | undefined): Promise<Exported> {
  const { label, fitted, inputs: known } = blueprint.model;
  const { content, inputs } = await toSql(blueprint, {});
  const outputs = TASKS[taskOf(label)].predictions.columnNames(label).map((name, at) => ({
    type: at === 0 && label.classes.length > 0 ? TYPES[label.type] : "double",
    name,
    required: true,
  }));
  const metrics = SPLITS.flatMap((split) =>
    Object.entries(report?.[split] ?? {}).flatMap(([name, value]) =>
      typeof value === "number" ? [[`${split}_${name}`, value]] : [],
    ),
  );
  const types = new Map(known.map(({ name, type }) => [columnKey(name), type]));
  const description = {
    flavors: {
      python_function: {
        loader_module: LOADER,
        code: ".",
        data: "model.sql",
        env: { conda: "conda.yaml", virtualenv: "python_env.yaml" },
      },
    },
    signature: {
      // MLflow would refuse int64 for a double, and a pandas category for a string. The query checks the values itself.
      inputs: JSON.stringify(inputs.map((name) => ({ type: "any", name, required: true }))),
      outputs: JSON.stringify(outputs),
      params: null,
    },
    metadata: {
      job: report?.job,
      learner: fitted.learner,
      label: label.column,
      labels: label.classes.map(({ spelling }) => spelling),
      columns: Object.fromEntries(inputs.map((name) => [name, types.get(columnKey(name)) ?? "list"])),
      parameters: report?.model?.[fitted.learner] ?? {},
      metrics: Object.fromEntries(metrics),
    },
  };
  const yaml = (value: object): string =>
    stringify(value, {
      version: "1.1",
      lineWidth: 0,
      aliasDuplicateObjects: false,
      defaultStringType: "QUOTE_DOUBLE",
      defaultKeyType: "PLAIN",
    });
  const files = {
    "model.sql": content,
    [`${LOADER}.py`]: readFileSync(createRequire(import.meta.url).resolve("#keelfit_mlflow.py"), "utf8"),
    "requirements.txt": `${REQUIREMENTS.join("\n")}\n`,
    "python_env.yaml": yaml({ python: "3.11", build_dependencies: ["pip"], dependencies: ["-r requirements.txt"] }),
    "conda.yaml": yaml({
      name: "keelfit",
      channels: ["conda-forge"],
      dependencies: ["python=3.11", "pip", { pip: REQUIREMENTS }],
    }),
    MLmodel: yaml(description),
  };
  const missing = !report
    ? "parameters or metrics, as there is no metrics.json beside the model"
    : !report.model && "parameters, as the job did not record them";
  return { content: { files }, inputs, notes: missing ? [`The folder has no ${missing}.`] : [] };
}
