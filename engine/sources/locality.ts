/** Which partitions are best read by one worker, because it must copy or unpack their whole file, or much of it, to read any. */
import type { Range, SourceFile } from "../storage/bytes.ts";
import { groupOfPiece, pieceAt, piecesOf } from "./containers/pieces.ts";
import type { Inspected } from "./format.ts";

/** @param piece Of a file that is in pieces. */
export function localityOf({ path, layers = [] }: SourceFile, piece = 0): string {
  const members = layers.flatMap((layer) => (layer.kind === "member" ? [layer.member.offset] : []));
  return [path, groupOfPiece(piece), ...members].join("\0");
}

export function localityOfPartition({
  inspected,
  range,
}: {
  inspected: Inspected<unknown>;
  range: Range;
}): string | undefined {
  const { file, isFetchedWhole } = inspected;
  const pieces = piecesOf(file);
  if (pieces) return pieces.areKept ? localityOf(file, pieceAt(pieces, (range.start + range.end) / 2)) : undefined;
  return file.layers || isFetchedWhole ? localityOf(file) : undefined;
}
