/** From a frame to its predictions, one for each row. A row that was dropped gets nulls. */

import type { Column } from "../../columns/column.ts";
import { type Frame, TRAIN } from "../../columns/frame.ts";
import { indicesOf, RowSelector } from "../../columns/select.ts";
import { selectFeatures } from "../../examples/assemble.ts";
import { taskOf } from "../../examples/examples.ts";
import type { CompiledModel } from "../../learners/compiled.ts";
import { TASKS } from "../../tasks/tasks.ts";

export interface NamedColumn {
  readonly name: string;
  readonly column: Column;
}

export function predictionColumns(frame: Frame, model: CompiledModel): { columns: NamedColumn[]; scored: number } {
  const { label } = model.schema;
  const { predictions } = TASKS[taskOf(label)];
  const scored = indicesOf(frame.roles, TRAIN);
  const features = selectFeatures(frame, model.schema.features, new RowSelector(scored));
  const columns = predictions.columns(model, features, { rows: frame.roles.length, scored });
  return {
    columns: predictions.columnNames(label).map((name, at) => ({ name, column: columns[at] })),
    scored: scored.length,
  };
}
