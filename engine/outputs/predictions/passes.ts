import { randomUUID } from "node:crypto";
import { closeSync, fsyncSync, openSync, renameSync } from "node:fs";
import { join } from "node:path";
import { columnOf, type Frame } from "../../columns/frame.ts";
import { mergeNotices, type Notices } from "../../columns/notices.ts";
import { mergingPass, perPartitionPass } from "../../passes/sums.ts";
import { type PredictionPlan, predictionColumns } from "./columns.ts";
import { csvWriter } from "./csv.ts";
import { type Destination, JOINED_FILE } from "./destination.ts";
import { parquetWriter } from "./parquet.ts";
import type { PredictionWriter } from "./writer.ts";

const WRITERS: Record<Destination["format"], () => Promise<PredictionWriter>> = {
  csv: async () => csvWriter,
  parquet: async () => parquetWriter,
  arrow: async () => (await import("./arrow.ts")).arrowWriter,
};

export interface PredictRequest extends Destination {
  readonly plan: PredictionPlan;
  /** Each kept column's name in the output, and in the frame. */
  readonly kept: readonly { name: string; copy: string }[];
}

export interface Predicted {
  rows: number;
  scored: number;
  notices: Notices;
}

export const predictPass = mergingPass<Frame, PredictRequest, Predicted>(
  "predict",
  async ({ data: frame, index, resources }, { plan, kept, folder, format }) => {
    const { columns: predicted, scored } = predictionColumns(frame, plan);
    const columns = [...kept.map(({ name, copy }) => ({ name, column: columnOf(frame, copy) })), ...predicted];
    const writer = await WRITERS[format]();
    await writeWhole(folder, `part-${index}`, (path) => writer.writePart(path, columns, index === 0, resources));
    return { rows: frame.roles.length, scored, notices: frame.notices };
  },
  (left, right) => ({
    rows: left.rows + right.rows,
    scored: left.scored + right.scored,
    notices: mergeNotices(left.notices, right.notices),
  }),
);

/** Its one partition is the number of parts. */
export const joinPartsPass = perPartitionPass<number, Destination, null>(
  "join-parts",
  async ({ data: count, resources }, { folder, format }) => {
    const parts = Array.from({ length: count }, (_, index) => join(folder, `part-${index}`));
    const writer = await WRITERS[format]();
    await writeWhole(folder, JOINED_FILE, (path) => writer.joinParts(path, parts, resources));
    const descriptor = openSync(join(folder, JOINED_FILE), "r");
    fsyncSync(descriptor);
    closeSync(descriptor);
    return null;
  },
);

/** A task may run twice at once, so each run writes under a name of its own. Either result is the same. */
async function writeWhole(folder: string, name: string, write: (path: string) => Promise<void>): Promise<void> {
  const partial = join(folder, `${randomUUID()}.partial`);
  await write(partial);
  renameSync(partial, join(folder, name));
}
