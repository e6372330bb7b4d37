/**
 * Finds the partitions in which no row passes the job's leading filters, by running those on the columns that they read. It
 * needs no statistics, so it is exact for any SQL. It also counts each partition's rows, so every other row keeps its place.
 */
import { columnKey } from "../columns/column.ts";
import { DROPPED, type Frame, roleCounts } from "../columns/frame.ts";
import type { Notices } from "../columns/notices.ts";
import type { Dataset, Stage } from "../passes/contract.ts";
import { perPartitionPass } from "../passes/sums.ts";
import { constantsIn, namesIn } from "./names.ts";
import type { Source } from "./source.ts";
import type { ColumnNeed } from "./types.ts";

const LEAST_PARTITIONS = 4;
/** The filters' columns are read twice, so they must be few among those that the job reads. */
const MOST_SHARE = 0.25;

export interface Screen {
  readonly reads: readonly string[];
  apply(frames: Dataset<Frame>): Dataset<Frame>;
}

export interface Verdict {
  readonly isWanted: boolean;
  readonly notices: Notices;
}

/** A stage, so that workers keep this in place of the columns. */
export const verdictStage: Stage<Frame, null, Verdict> = {
  name: "verdict",
  apply: ({ roles, notices }) => ({ isWanted: roleCounts(roles)[DROPPED] < roles.length, notices }),
};

export const verdictsPass = perPartitionPass<Verdict, null, Verdict>("verdicts", ({ data }) => data);

/**
 * The columns to screen by, if that could pay and would change no column's type. Those of folders are among them, as their
 * types come from all their values. The others have the types that their files give them.
 */
export function needsToScreen(
  { partitions, files }: Source,
  needs: readonly ColumnNeed[],
  { reads }: Screen,
): ColumnNeed[] | undefined {
  const isColumnar = partitions.every(({ format }) => format === "parquet" || format === "arrow");
  if (!isColumnar || partitions.length < LEAST_PARTITIONS) return undefined;
  const ofFolders = new Set(files.flatMap(constantsIn).map(({ name }) => columnKey(name)));
  const read = new Set(reads.map(columnKey).filter((key) => !ofFolders.has(key)));
  const screened = needs.filter(({ name }) => ofFolders.has(columnKey(name)) || read.has(columnKey(name)));
  const isAlikeInAll = ({ name }: ColumnNeed): boolean =>
    new Set(files.map((file) => JSON.stringify(namesIn(file).find(name)?.shape))).size === 1;
  const isWorthIt = screened.length > 0 && read.size <= MOST_SHARE * needs.length;
  return isWorthIt && needs.every((need) => screened.includes(need) || isAlikeInAll(need)) ? screened : undefined;
}
