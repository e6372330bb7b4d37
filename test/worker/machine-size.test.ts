import { expect, test } from "vitest";
import { coresByQuota } from "../../worker/machine-size.ts";
import { folderWith } from "../support/jobs.ts";

test.each([
  ["a container", "0::/\n", { "cpu.max": "150000 100000\n" }, 2],
  ["a group above", "0::/a/b\n", { "a/cpu.max": "300000 100000\n", "a/b/cpu.max": "max 100000\n" }, 3],
  [
    "version 1",
    "5:cpuset:/\n4:cpu,cpuacct:/docker/1\n",
    { "cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n" },
    1,
  ],
  ["no limit", "4:cpu:/\n", { "cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n" }, Infinity],
  ["no control groups", "", {}, Infinity],
])("the CPU quota of %s", (_, groups, files, cores) => {
  const limits = Object.entries(files).map(([name, text]) => [`sys/fs/cgroup/${name}`, text]);
  expect(coresByQuota(folderWith({ "proc/self/cgroup": groups, ...Object.fromEntries(limits) }))).toBe(cores);
});
