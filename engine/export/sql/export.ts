/** A model as one query, from raw columns to the columns of `keelfit predict`. */
import { type LabelSchema, taskOf } from "../../examples/examples.ts";
import { assertDistinct } from "../../outputs/predictions/keep.ts";
import { PLAIN, parseCell } from "../../sources/cells.ts";
import { TASKS } from "../../tasks/tasks.ts";
import type { Blueprint, Exported } from "../blueprint.ts";
import { constant, equal, pick, type Term, usesOf, where } from "../formula.ts";
import { DIALECTS, type DialectName } from "./dialects.ts";
import { type Output, querySql } from "./writer.ts";

export interface SqlOptions {
  readonly dialect?: DialectName;
  readonly table?: string;
  readonly keep?: readonly string[];
}

const DEFAULT_TABLE = "data";
const LONG_FOR_SPARK = 200_000;
const WITHOUT_CODEGEN =
  "Spark is slow to generate code for so many trees, and may run out of heap. Set spark.sql.codegen.factoryMode to NO_CODEGEN, " +
  "and spark.sql.codegen.wholeStage and spark.sql.subexpressionElimination.enabled to false.";

export async function toSql(blueprint: Blueprint, options: SqlOptions): Promise<Exported & { content: string }> {
  const { dialect = "duckdb", table = DEFAULT_TABLE, keep = [] } = options;
  const [{ label }, { isScored, prediction, probabilities }] = [blueprint.model, blueprint.scores];
  const names = TASKS[taskOf(label)].predictions.columnNames(label);
  assertDistinct(keep, names);
  const shown: Omit<Output, "name">[] = [
    label.classes.length > 0 ? labelAt(prediction, label) : { term: prediction },
    ...probabilities.slice(probabilities.length === 2 ? 1 : 0).map((term) => ({ term })),
  ];
  const outputs = shown.map(({ term, cast }, at) => ({
    name: names[at],
    term: isScored ? where(isScored, term, constant(null, term.kind)) : term,
    cast,
  }));
  const read = [...usesOf(outputs.map(({ term }) => term)).keys()].filter((term) => term.op === "column");
  const content = await querySql(blueprint, DIALECTS[dialect], { table, keep, outputs });
  return {
    content,
    inputs: [...new Set(read.map(({ input, item }) => item?.list ?? input.name))],
    notes: dialect === "spark" && blueprint.hasTrees && content.length > LONG_FOR_SPARK ? [WITHOUT_CODEGEN] : [],
  };
}

/** In the label's own type. */
function labelAt(index: Term, { type, classes }: LabelSchema): Omit<Output, "name"> {
  if (type === "string")
    return {
      term: pick(
        index,
        classes.map(({ spelling }) => spelling),
      ),
    };
  if (type === "date" || type === "timestamp") {
    const term = classes.reduce(
      (other, { level }, k) => where(equal(index, k), constant(level, type), other),
      constant(null, type),
    );
    return { term };
  }
  const term = pick(
    index,
    classes.map(({ level }) => parseCell(type, level, PLAIN)),
  );
  return { term, cast: (sql) => ({ boolean: `(${sql} = 1)`, integer: `CAST(${sql} AS BIGINT)`, double: sql })[type] };
}

/** DuckDB's query for what another format takes as its inputs. */
export function inputSql(blueprint: Blueprint, table: string | undefined, outputs: readonly Output[]): Promise<string> {
  return querySql(blueprint, DIALECTS.duckdb, { table: table ?? DEFAULT_TABLE, outputs });
}
