/** What text files of every format share: lines, and a bound on their length. */
import { KeelfitError } from "../errors.ts";
import { type Chunks, chunksOf, type SourceFile } from "../storage/bytes.ts";

export const LF = 10;
export const CR = 13;
/** The longest record. It bounds every search for a line's end. */
export const MAX_RECORD_BYTES = 2 * 1024 * 1024;

/** The number of the line at an offset. It counts from the start of the file, which only an error has the time for. */
export async function lineAt(text: SourceFile, offset: number, lineEnd = LF): Promise<number> {
  let line = 1;
  for await (const bytes of chunksOf(text, { start: 0, end: offset })) {
    for (let at = bytes.indexOf(lineEnd); at >= 0; at = bytes.indexOf(lineEnd, at + 1)) line++;
  }
  return line;
}

export function overlongRecord(place: string): KeelfitError {
  return new KeelfitError(
    "data",
    `${place} has a record longer than the limit of ${MAX_RECORD_BYTES / 2 ** 20} MiB. ` +
      "Check that the file has a row to a line, and that every quote in it is closed.",
  );
}

export async function* refuseLongLines(chunks: Chunks, name: string): Chunks {
  let lineLength = 0;
  for await (const chunk of chunks) {
    const lastEnd = chunk.includes(LF) ? chunk.lastIndexOf(LF) : chunk.lastIndexOf(CR);
    lineLength = lastEnd < 0 ? lineLength + chunk.length : chunk.length - lastEnd;
    if (lineLength > MAX_RECORD_BYTES) throw overlongRecord(name);
    yield chunk;
  }
}
