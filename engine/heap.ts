/** Asks V8 to collect garbage, where it would otherwise let buffers pile up. */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const MOST_HANDLED_BYTES = 2 << 20;

type Collector = (options?: { type: "minor" }) => void;

let collector: Collector | undefined;
let [handled, isRoomy] = [0, false];

/**
 * The flag is set only for a moment, as under any other flags than its own Node compiles all its modules again for each
 * thread. It is the whole process's, so another thread may clear it too soon.
 */
function newCollector(): Collector {
  setFlagsFromString("--expose-gc");
  const found = runInNewContext("globalThis.gc");
  setFlagsFromString("--no-expose-gc");
  return found ?? newCollector();
}

export function collect(options?: { type: "minor" }): void {
  collector ??= newCollector();
  // It takes any argument at all for options.
  if (options) collector(options);
  else collector();
}

/**
 * Call it once this thread has passed a payload on. Its copies die young, but V8 collects the young only when small objects
 * fill their space, and until then each copy would take fresh pages. It also counts them towards a heap's limit, which for a
 * small heap is a few megabytes away. So from then on, a heap may grow to four times what is live before it is all marked.
 */
export function doneWith(bytes: number): void {
  handled += bytes;
  if (handled < MOST_HANDLED_BYTES) return;
  handled = 0;
  if (!isRoomy) setFlagsFromString("--heap-growing-percent=300");
  isRoomy = true;
  setImmediate(collect, { type: "minor" }).unref();
}
