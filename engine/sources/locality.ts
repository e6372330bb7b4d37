/** Which partitions are best read by one worker, because it must copy or unpack their whole file to read any. */
import type { SourceFile } from "../storage/bytes.ts";
import type { Inspected } from "./format.ts";

export function localityOf({ path, layers = [] }: SourceFile): string {
  return [path, ...layers.flatMap((layer) => (layer.kind === "member" ? [layer.member.offset] : []))].join("\0");
}

export function localityOfPartition({ inspected }: { inspected: Inspected<unknown> }): string | undefined {
  return inspected.file.layers || inspected.isFetchedWhole ? localityOf(inspected.file) : undefined;
}
