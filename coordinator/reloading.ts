/** Settings that are read again while the coordinator runs. */
import { readFileSync } from "node:fs";
import { causeOf } from "../engine/errors.ts";
import type { Logger } from "../engine/log.ts";

/** By polling, as a kubelet swaps a Secret's files behind links, which a watch does not follow. */
const POLL_MILLISECONDS = 1000;

/**
 * Calls `reload` whenever the files' contents have changed. If it throws, what was read before stays in force.
 * @returns The way to stop.
 */
export function onChange(paths: readonly string[], log: Logger, reload: () => void): () => void {
  const contentsOf = (path: string): string => {
    try {
      return readFileSync(path, "latin1");
    } catch {
      return "";
    }
  };
  let last = paths.map(contentsOf).join();
  const timer = setInterval(() => {
    const now = paths.map(contentsOf).join();
    if (now === last) return;
    last = now;
    try {
      reload();
      log.info({ paths }, "reloaded");
    } catch (error) {
      log.error({ paths, cause: causeOf(error) }, "cannot reload, and goes on with what it had");
    }
  }, POLL_MILLISECONDS);
  return () => clearInterval(timer);
}
