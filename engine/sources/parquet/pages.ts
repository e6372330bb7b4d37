/** The pages of a flat column's chunk, unpacked into the kernels' memory. The numbers are those of parquet.thrift. */
import { gunzipSync } from "node:zlib";
import type { Address, Workspace } from "../../kernels/workspace.ts";
import { mostExpanded } from "../../spec/limits.ts";
import { type Range, readAt } from "../../storage/bytes.ts";
import type { WholeDecoder } from "../codecs/frames.ts";
import type { Chunk } from "./footer.ts";
import { readStruct, type Struct, type Wanted } from "./thrift.ts";

export const [UNCOMPRESSED, SNAPPY, GZIP, ZSTD] = [0, 1, 2, 6];
export const [PLAIN, PLAIN_DICTIONARY, RUNS, RUNS_DICTIONARY] = [0, 2, 3, 8];
const [DATA, DICTIONARY, DATA_2] = [0, 2, 3];

const COUNT_AND_ENCODING: Wanted = { 1: true, 2: true, 3: true };
const SECOND_FORM: Wanted = { 1: true, 4: true, 5: true, 6: true, 7: true };
const HEADER: Wanted = { ...COUNT_AND_ENCODING, 5: COUNT_AND_ENCODING, 7: COUNT_AND_ENCODING, 8: SECOND_FORM };

const [SPARE_BYTES, MOST_BYTES] = [32, 1 << 28];

/** The chunk is damaged, or is of a kind that is rare. DuckDB knows which, and what to do. */
export class Unusual extends Error {}

export function assume(isSo: boolean): asserts isSo {
  if (!isSo) throw new Unusual();
}

/** Its addresses last until the next is asked for. */
export interface Page {
  /** Of its rows, nulls included, or of a dictionary's entries. */
  readonly count: number;
  readonly encoding: number;
  /** Its first row in the chunk. A dictionary has none. */
  readonly first?: number;
  /** The runs that say which rows have values, if any may not. */
  readonly presence?: Range;
  readonly values: Range;
}

export interface Stored {
  readonly path: string;
  readonly chunk: Chunk;
  readonly isOptional: boolean;
  readonly fromZstd?: WholeDecoder;
}

/** Its dictionary, and the pages that have any of some rows. */
export function* pagesOf(workspace: Workspace, stored: Stored, rows: Range): Generator<Page> {
  const { path, chunk } = stored;
  const length = chunk.end - chunk.start;
  assume(length <= MOST_BYTES);
  const start = workspace.reserve(length + SPARE_BYTES);
  assume(readAt(path, chunk.start, workspace.bytes(start, length)).length === length);
  let first = 0;
  for (let at = start; first < rows.end; ) {
    const header = headerIn(workspace.bytes(at, start + length - at));
    const kind = Number(header[1]);
    const own = header[kind === DATA ? 5 : kind === DICTIONARY ? 7 : 8] as Struct | undefined;
    const [count, body] = [Number(own?.[1]), { start: at + header.end, end: at + header.end + Number(header[3]) }];
    const isInPlace =
      kind === DICTIONARY ? at === start : (kind === DATA || kind === DATA_2) && first + count <= chunk.values;
    assume(isInPlace && own !== undefined && count >= 0 && body.start <= body.end && body.end <= start + length);
    const [size, mark] = [Number(header[2]), workspace.mark()];
    if (kind === DICTIONARY) yield { count, encoding: Number(own[2]), values: unpacked(workspace, stored, body, size) };
    else if (first + count > rows.start) {
      yield { count, first, ...(kind === DATA ? firstForm : secondForm)(workspace, stored, own, body, size) };
    }
    workspace.release(mark);
    [at, first] = [body.end, kind === DICTIONARY ? 0 : first + count];
  }
}

function headerIn(bytes: Buffer): Struct {
  try {
    return readStruct(bytes, HEADER);
  } catch {
    throw new Unusual();
  }
}

type Form = (workspace: Workspace, stored: Stored, own: Struct, body: Range, size: number) => Omit<Page, "count">;

const firstForm: Form = (workspace, stored, own, body, size) => {
  const [encoding, all] = [Number(own[2]), unpacked(workspace, stored, body, size)];
  if (!stored.isOptional) return { encoding, values: all };
  assume(own[3] === RUNS);
  const presence = withLength(workspace, all);
  return { encoding, presence, values: { start: presence.end, end: all.end } };
};

/** It compresses only its values. */
const secondForm: Form = (workspace, stored, own, { start, end }, size) => {
  const presence = { start, end: start + Number(own[5]) };
  assume(own[6] === 0 && start <= presence.end && presence.end <= end && (stored.isOptional || presence.end === start));
  const [rest, restSize] = [{ start: presence.end, end }, size - Number(own[5])];
  const values = own[7] === false || rest.start === rest.end ? rest : unpacked(workspace, stored, rest, restSize);
  assume(values.end - values.start === restSize);
  return { encoding: Number(own[4]), presence: stored.isOptional ? presence : undefined, values };
};

/** The bytes that follow their own length, at the start of a range. */
export function withLength(workspace: Workspace, { start, end }: Range): Range {
  assume(start + 4 <= end);
  const last = start + 4 + workspace.bytes(start, 4).readUInt32LE();
  assume(last <= end);
  return { start: start + 4, end: last };
}

function unpacked(workspace: Workspace, { chunk, fromZstd }: Stored, { start, end }: Range, size: number): Range {
  assume(size >= 0 && size <= Math.min(MOST_BYTES, mostExpanded(end - start)));
  if (chunk.codec === UNCOMPRESSED) {
    assume(size === end - start);
    return { start, end };
  }
  const to: Address = workspace.reserve(size + SPARE_BYTES);
  if (chunk.codec === SNAPPY) assume(workspace.kernels.fromSnappy(to, size, start, end) === 1);
  else
    workspace.write(
      byLibrary(workspace.bytes(start, end - start), size, chunk.codec === GZIP ? fromGzip : fromZstd),
      to,
    );
  return { start: to, end: to + size };
}

const fromGzip: WholeDecoder = (bytes, size = 0) => gunzipSync(bytes, { maxOutputLength: size + 1 });

function byLibrary(bytes: Buffer, size: number, decode: WholeDecoder | undefined): Uint8Array {
  try {
    const plain = decode?.(bytes, size);
    assume(plain?.length === size);
    return plain;
  } catch {
    throw new Unusual();
  }
}
