import type { Resources } from "../passes/resources.ts";
import { opened } from "./containers/pieces.ts";
import { csv } from "./csv/format.ts";
import type { Format, Inspected } from "./format.ts";
import { parquetOrTable } from "./tables/format.ts";

/** Those that partitions are read in. JSON documents and sheets become JSON Lines. */
export type FormatName = "csv" | "parquet" | "arrow" | "jsonl" | "libsvm";

const FORMATS: Record<FormatName, () => Promise<Format<unknown>>> = {
  csv: async () => csv,
  parquet: async () => parquetOrTable,
  arrow: async () => (await import("./arrow/format.ts")).arrow,
  jsonl: async () => (await import("./lines/json.ts")).jsonLines,
  libsvm: async () => (await import("./lines/libsvm.ts")).libsvm,
};

/** The format, for files that may be packed: it is handed each one unpacked. */
export async function formatNamed(name: FormatName): Promise<Format<unknown>> {
  const format = await FORMATS[name]();
  const { lineOf } = format;
  const plain = async (inspected: Inspected<unknown>, resources: Resources): Promise<Inspected<unknown>> =>
    inspected.file.layers ? { ...inspected, file: await opened(inspected.file, resources) } : inspected;
  return {
    ...format,
    async inspect(file, options, partitionSize, resources) {
      const found = await format.inspect(await opened(file, resources), options, partitionSize, resources);
      return { ...found, inspected: { ...found.inspected, file } };
    },
    read: async (inspected, range, request, options, resources, sparse) =>
      format.read(await plain(inspected, resources), range, request, options, resources, sparse),
    lineOf:
      lineOf &&
      (async (inspected, range, row, resources) => lineOf(await plain(inspected, resources), range, row, resources)),
  };
}
