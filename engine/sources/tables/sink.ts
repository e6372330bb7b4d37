/** The folder of a Spark streaming query. Files that are not in its log are those of failed batches. */

import { z } from "zod";
import type { SourceFile } from "../../storage/bytes.ts";
import { mapSomeAtATime, someAtATime } from "../../storage/concurrency.ts";
import { percentDecoded } from "../../storage/url.ts";
import { LOG_FOLDERS } from "./detect.ts";
import { jsonLines, type LogReader } from "./log-reader.ts";
import type { Snapshot } from "./table.ts";

const entrySchema = z.object({ path: z.string(), action: z.string() });

export async function readSink(log: LogReader): Promise<Snapshot> {
  await log.listAhead();
  const names = new Set((await log.namesIn(LOG_FOLDERS.sink)).filter((name) => /^\d+(\.compact)?$/.test(name)));
  const latest = [...names].reduce((most, name) => Math.max(most, Number.parseInt(name, 10)), -1);
  // A compacted batch holds all those before it.
  const batches: string[] = [];
  for (let batch = latest; batch >= 0 && !batches.at(-1)?.endsWith(".compact"); batch--) {
    const name = [`${batch}.compact`, `${batch}`].find((candidate) => names.has(candidate));
    if (!name) throw log.refusal(`lacks batch ${batch} in ${LOG_FOLDERS.sink}. Copy all of the folder again.`);
    batches.push(name);
  }
  const read = (name: string) =>
    log.parse(`${LOG_FOLDERS.sink}/${name}`, (bytes) => {
      const text = bytes.toString();
      if (!/^v1\s*(\n|$)/.test(text)) throw new Error("it does not start with v1");
      return z.array(entrySchema).parse(jsonLines(text.slice(2)));
    });
  const paths = new Set<string>();
  for await (const entries of someAtATime(batches.reverse(), read)) {
    for (const { path, action } of entries) paths[action === "add" ? "add" : "delete"](percentDecoded(path));
  }
  return { files: await mapSomeAtATime([...paths], (path) => locate(log, path)) };
}

/** The log has absolute paths, and does not say how much of them was the folder's, which may have moved since. */
async function locate(log: LogReader, path: string): Promise<SourceFile> {
  const parts = path.split("/");
  const first = parts.slice(0, -1).findLastIndex((part) => !part.includes("=")) + 1;
  for (let at = first; at < parts.length; at++) {
    const file = await log.find(parts.slice(at).join("/"));
    if (file) return file;
  }
  return log.file(parts.slice(first).join("/"));
}
