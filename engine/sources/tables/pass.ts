/** Reading a table's log, which is a user's data like any other, and so is done on a worker. */
import { causeOf, isSystemError } from "../../errors.ts";
import { perPartitionPass } from "../../passes/sums.ts";
import { comparePaths } from "../file-names.ts";
import type { TableFormat } from "./detect.ts";
import { LogReader, type TableRequest } from "./log-reader.ts";
import type { Snapshot } from "./table.ts";

const READERS: Record<TableFormat, (log: LogReader) => Promise<Snapshot>> = {
  delta: async (log) => (await import("./delta/snapshot.ts")).readDelta(log),
  iceberg: async (log) => (await import("./iceberg/snapshot.ts")).readIceberg(log),
  sink: async (log) => (await import("./sink.ts")).readSink(log),
  hudi: async (log) => {
    const remedy = 'Save a copy as Parquet or Delta: spark.read.format("hudi").load(TABLE).write.parquet(COPY).';
    throw log.refusal(
      `keeps old versions of its rows beside the current ones, and Keelfit cannot read Hudi. ${remedy}`,
    );
  },
};

export const readTablePass = perPartitionPass<TableRequest, null, Snapshot & { warnings: string[] }>(
  "read-table",
  async ({ data: request, resources }) => {
    const log = new LogReader(request, resources);
    try {
      const { version, files } = await READERS[request.format](log);
      // A log's own order changes with every checkpoint or compaction of it, and a model's bytes must not.
      files.sort((a, b) => comparePaths(a.name, b.name));
      const twice = files.find(({ name }, at) => name === files[at + 1]?.name);
      if (twice) throw log.refusal(`is damaged: it lists ${twice.name} twice. Restore a version from before that.`);
      return { version, files, warnings: log.warnings };
    } catch (error) {
      if (!isSystemError(error)) throw error;
      throw log.refusal(`cannot be read at ${log.nameOf(error.path ?? request.folder)}: ${causeOf(error)}.`);
    }
  },
);
