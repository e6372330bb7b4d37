/**
 * Cuts a large CSV file at record boundaries, exactly and in parallel.
 *
 * Whether a line break ends a record depends on every quote before it. But a line starts in one of
 * only two states, inside quotes or not, so workers scan blocks of whole lines under both, and the
 * driver chains their answers from the start of the file.
 */
import type { Resources } from "../../passes/resources.ts";
import { perPartitionPass } from "../../passes/sums.ts";
import { assertUnchangedHere, type Range, readBytes } from "../../storage/bytes.ts";
import { unpacked } from "../containers/layers.ts";
import type { Inspected } from "../format.ts";
import { MAX_RECORD_BYTES, overlongRecord } from "../text.ts";
import { type QuoteScan, scanQuotes } from "./grammar.ts";
import type { CsvLayout } from "./layout.ts";

export interface Block {
  readonly inspected: Inspected<CsvLayout>;
  readonly range: Range;
}

/** The lines that start in a block, and what they do to quoting. */
export type ScannedBlock = Range & QuoteScan;

async function scanBlock({ inspected, range }: Block, resources: Resources): Promise<ScannedBlock> {
  const { file, layout } = inspected;
  assertUnchangedHere(file);
  const text = await unpacked(file, resources);
  const lineEnd = layout.lineEnd;
  const lineStartFrom = async (offset: number): Promise<number> => {
    if (offset === layout.dataStart) return offset;
    for (const size of [1 << 12, MAX_RECORD_BYTES]) {
      const bytes = await readBytes(text, offset - 1, resources.buffer(size));
      const found = bytes.indexOf(lineEnd);
      if (found >= 0 || bytes.length < size) return offset + (found >= 0 ? found : bytes.length - 1);
    }
    throw overlongRecord(file.name);
  };
  const [start, end] = [await lineStartFrom(range.start), await lineStartFrom(range.end)];
  const lines = await readBytes(text, start, resources.buffer(end - start));
  return { start, end, ...scanQuotes(lines, layout.delimiter, lineEnd, layout.backslashes) };
}

export const scanBlocksPass = perPartitionPass<Block, null, ScannedBlock>("scan-csv-blocks", ({ data, resources }) =>
  scanBlock(data, resources),
);

/** Ranges of whole records, from all the blocks of one file in order. */
export function chainBlocks(blocks: readonly ScannedBlock[], name: string): Range[] {
  const cuts: number[] = [];
  let quoted = false;
  let quotedSince = 0;
  for (const { start, end, endsQuoted, firstRecordFromQuoted } of blocks) {
    if (!quoted || firstRecordFromQuoted >= 0) {
      cuts.push(quoted ? start + firstRecordFromQuoted : start);
      quotedSince = end;
    } else if (end - quotedSince > MAX_RECORD_BYTES) {
      throw overlongRecord(`${name}, near byte ${quotedSince},`);
    }
    quoted = quoted ? endsQuoted.fromQuoted : endsQuoted.fromUnquoted;
  }
  cuts.push(blocks[blocks.length - 1].end);
  return cuts.slice(1).flatMap((end, i) => (end > cuts[i] ? [{ start: cuts[i], end }] : []));
}
