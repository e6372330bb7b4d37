/** A digest of a list of files, which tells later whether a job would read the same data. */
import { createHash } from "node:crypto";
import type { JobSpec, ReadingOptions } from "../spec/schema.ts";
import type { SourceFile } from "../storage/bytes.ts";
import type { Fence } from "./fence.ts";
import { type ListedTable, listFiles } from "./files.ts";
import { openStore } from "./open-store.ts";
import { childOf } from "./store.ts";
import { LOG_FOLDERS } from "./tables/detect.ts";

/** A table stands for the names in its log, unless its version is given. */
export async function stampOf(
  listed: readonly (SourceFile | ListedTable)[],
  { version }: Pick<ReadingOptions, "version">,
): Promise<string> {
  const [hash, store] = [createHash("sha256"), openStore()];
  for (const entry of listed) {
    if (!("folder" in entry)) hash.update(JSON.stringify([entry.name, entry.size, entry.etag ?? entry.modified]));
    else if (version === undefined) {
      for (const format of entry.formats)
        hash.update(JSON.stringify(await store.namesIn(childOf(entry.folder, LOG_FOLDERS[format]))));
    }
  }
  return hash.digest("hex");
}

/** In the order in which a training job opens them. One that cannot be listed is empty. */
export function stampsNow({ data, testData }: JobSpec, fence: Fence): Promise<string[]> {
  const sources = [data, data.join, testData, testData?.join].filter((source) => source !== undefined);
  return Promise.all(
    sources.map((source) =>
      listFiles(source.paths, fence.root, "", () => {}, fence)
        .then((listed) => stampOf(listed, source))
        .catch(() => ""),
    ),
  );
}
