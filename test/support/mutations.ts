/** Damaged copies of a file, to hold a parser to its promise: right values or a clear error, and no crash or hang. */
import { expect } from "vitest";
import { KeelfitError } from "../../engine/errors.ts";
import { seeded } from "./random.ts";

/** For a long run: MUTATIONS multiplies the count, and PROPERTY_SEED changes the cases. */
const TIMES = Number(process.env.MUTATIONS ?? 1);
const SEED = Number(process.env.PROPERTY_SEED ?? 1);
/** No small file may make this process grow by more. The test's own time limit ends a hang. */
const MOST_GROWTH = 1 << 30;
const peakMemory = () => 1024 * process.resourceUsage().maxRSS;

const EXTREMES = ["ffffffff", "ffffff7f", "00000080", "00000000", "ffffffffffffff7f", "ffffffffffffffffff01"];

export function* mutationsOf(bytes: Uint8Array, count: number): Generator<{ bytes: Buffer; change: string }> {
  const random = seeded(SEED + bytes.length);
  const below = (limit: number) => Math.floor(random() * limit);
  for (let made = 0; made < count * TIMES; made++) {
    // Formats keep their metadata at the ends.
    const near = below(Math.min(bytes.length, 1024));
    const at = [below(bytes.length), near, bytes.length - 1 - near][below(3)];
    const [before, after] = [bytes.subarray(0, at), bytes.subarray(at)];
    const over = (part: Buffer) => Buffer.concat([before, part, after.subarray(part.length)], bytes.length);
    const changes = {
      "a flipped bit": () => over(Buffer.of(bytes[at] ^ (1 << below(8)))),
      "a new byte": () => over(Buffer.of(below(256))),
      "an extreme number": () => over(Buffer.from(EXTREMES[below(EXTREMES.length)], "hex")),
      "a stray piece": () => over(Buffer.from(bytes.subarray(below(bytes.length)).subarray(0, 1 + below(32)))),
      "a gap": () => Buffer.concat([before, after.subarray(1 + below(16))]),
      "an early end": () => Buffer.from(before),
    };
    const [change, make] = Object.entries(changes)[below(6)];
    yield { bytes: make(), change: `${change} at byte ${at}` };
  }
}

/**
 * Each copy must be refused with a KeelfitError that is not `internal`, or be read.
 * @param expected What a copy that is read must give, where the format has checksums over all that matters.
 * @returns How many were refused.
 */
export async function expectToSurviveMutations<Result>(
  bytes: Uint8Array,
  count: number,
  read: (bytes: Buffer) => Result | Promise<Result>,
  expected?: Result,
): Promise<number> {
  let refused = 0;
  for (const { bytes: mutated, change } of mutationsOf(bytes, count)) {
    const [held, peak] = [process.memoryUsage.rss(), peakMemory()];
    const outcome = await (async () => ({ result: await read(mutated) }))().catch((error) => ({ error }));
    // An earlier test may have set the peak, so a new one is measured from what the process held.
    if (peakMemory() > peak) expect(peakMemory() - held, `memory, with ${change}`).toBeLessThan(MOST_GROWTH);
    if ("result" in outcome) {
      if (expected !== undefined) expect(outcome.result, change).toEqual(expected);
    } else if (outcome.error instanceof KeelfitError && outcome.error.code !== "internal") {
      refused++;
    } else {
      throw new Error(`With ${change}: ${outcome.error.stack}`);
    }
  }
  expect(refused).toBeGreaterThan(0);
  return refused;
}
