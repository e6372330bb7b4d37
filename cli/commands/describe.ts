import type { Command } from "commander";
import { counted, withCommas } from "../../engine/errors.ts";
import type { ColumnSummary } from "../../engine/explore/summary.ts";
import type { DescribeReport } from "../../engine/jobs/job.ts";
import { readingSpec } from "../../engine/spec/scoring.ts";
import { addNames, overridesOf, type RunFlags, withRunFlags } from "../options.ts";
import { runHere } from "../run.ts";
import { alignColumns, oneLine, printResult } from "../text.ts";

interface DescribeFlags extends RunFlags {
  by?: string;
  where?: string;
  columns?: string[];
}

export function addDescribe(program: Command): void {
  const command = program
    .command("describe")
    .description("Summarise each column of some files, read as a job would read them.")
    .argument("<DATA...>", "files, folders, globs or s3:// paths")
    .option("--by <COLUMN>", "summarise the rows of each of its values apart")
    .option("--where <SQL>", "only the rows for which this is true")
    .option("--columns <A,B>", "only these columns", addNames);
  withRunFlags(command, "data.badRows=skip")
    .addHelpText("after", "\nExample:\n  keelfit describe train.csv --by Survived --where 'Age < 18'")
    .action(describe);
}

async function describe(paths: string[], flags: DescribeFlags): Promise<void> {
  const { by, where, columns } = flags;
  const spec = readingSpec(paths, overridesOf(flags));
  const { report } = await runHere(
    { kind: "describe", data: spec.data, dataRoot: process.cwd(), by, where, columns },
    spec,
    flags,
  );
  printResult(flags.json, report, () => linesOf(report));
}

function linesOf({ by, groups }: DescribeReport): string[] {
  if (groups.length === 0) return ["0 rows"];
  const headings = ["column", "type", "count", "nulls", "mean", "deviation", "min", "max", "distinct"];
  return groups.flatMap(({ value, rows, columns }, at) => {
    const tops = ["top values", ...columns.map(topOf)];
    const table = alignColumns([headings, ...columns.map(cellsOf)], 2).map((line, row) =>
      `${line}  ${tops[row]}`.trimEnd(),
    );
    const title = `${by === null ? "" : `${by} = ${oneLine(value ?? "null", 60)}: `}${counted(rows, "row")}`;
    return [...(at > 0 ? [""] : []), title, "", ...table];
  });
}

function cellsOf({
  name,
  type,
  count,
  nulls,
  mean,
  deviation,
  min,
  max,
  distinct,
  estimated,
}: ColumnSummary): string[] {
  const shown = (value: number | string | null): string =>
    typeof value === "number" ? String(Number.isInteger(value) ? value : Number(value.toPrecision(6))) : (value ?? "");
  const figures = [mean, deviation, min, max].map(shown);
  return [
    oneLine(name, 40),
    type,
    withCommas(count),
    withCommas(nulls),
    ...figures,
    `${estimated ? "~" : ""}${withCommas(distinct)}`,
  ];
}

function topOf({ top, infinite }: ColumnSummary): string {
  const infinities = infinite ? `${withCommas(infinite)} infinite; ` : "";
  return (
    infinities +
    top
      .slice(0, 3)
      .map(({ value, count }) => `${oneLine(value, 20)} (${withCommas(count)})`)
      .join(", ")
  );
}
