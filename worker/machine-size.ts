/** The cores and memory that this process may use. */
import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { join } from "node:path";

export function machineSize(): { cores: number; memory: number } {
  // Where no container limits it, constrainedMemory is 0, undefined or absurdly large.
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return { cores: Math.min(availableParallelism(), coresByQuota()), memory };
}

/** Node 20 does not see a container's CPU quota. It is the least of this control group's and those above it. */
export function coresByQuota(root = "/"): number {
  const read = (path: string): string => {
    try {
      return readFileSync(join(root, path), "utf8");
    } catch {
      return "";
    }
  };
  const groups = [...read("proc/self/cgroup").matchAll(/^\d+:(?:(?:.*,)?cpu(?:,.*)?)?:(.*)$/gm)];
  const folders = groups.flatMap(([, path]) => path.split("/").map((_, at, parts) => parts.slice(0, at + 1).join("/")));
  const quotas = folders.flatMap((folder) => [
    read(`sys/fs/cgroup${folder}/cpu.max`).split(" "),
    ["quota", "period"].map((name) => read(`sys/fs/cgroup/cpu${folder}/cpu.cfs_${name}_us`)),
  ]);
  const cores = quotas.map(([quota, period]) => Number(quota) / Number(period)).filter((share) => share > 0);
  return Math.ceil(Math.min(...cores));
}
