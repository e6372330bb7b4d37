import { pipeline } from "node:stream";
import { createGunzip, createInflateRaw, type Gunzip } from "node:zlib";
import type { Chunks } from "../../storage/bytes.ts";

const OPTIONS = { chunkSize: 1 << 18 };

/** Of one member or several, as `cat` and bgzip join them. */
export function fromGzip(chunks: Chunks): Chunks {
  return inflate(chunks, createGunzip(OPTIONS));
}

export function fromDeflate(chunks: Chunks): Chunks {
  return inflate(chunks, createInflateRaw(OPTIONS));
}

/** zlib stops without a word at a zero byte after a member. That may be padding, but not if data follows it. */
async function* inflate(chunks: Chunks, inflater: Gunzip): Chunks {
  const input = chunks[Symbol.asyncIterator]();
  let [length, lengthUnpadded] = [0, 0];
  const next = async (): Promise<IteratorResult<Buffer>> => {
    const result = await input.next();
    if (result.done) return result;
    const last = result.value.findLastIndex((byte) => byte !== 0);
    if (last >= 0) lengthUnpadded = length + last + 1;
    length += result.value.length;
    return result;
  };
  try {
    // An error of either stream reaches whoever reads the last.
    yield* pipeline({ [Symbol.asyncIterator]: () => ({ next }) }, inflater, () => {});
    while (!(await next()).done);
    if (inflater.bytesWritten < lengthUnpadded) throw new Error("other data follows its end");
  } finally {
    await input.return?.();
  }
}
