import fc from "fast-check";
import { expect, test } from "vitest";
import { admit } from "../../../coordinator/jobs/admission.ts";
import { sum } from "../../support/naive.ts";

const GIB = 2 ** 30;

function roomOf(...machines: [cores: number, gibibytes: number][]) {
  const hosts = machines.map(([cores, gibibytes]) => ({ cores, memory: gibibytes * GIB }));
  const [cores, memory] = [sum(hosts.map((host) => host.cores)), sum(hosts.map((host) => host.memory))];
  return { kind: "cluster", shared: true, cores, memory, hosts } as const;
}
const running = (executors: number, cluster = {}) => ({
  cluster,
  size: { executors, executorCores: 1, executorMemory: GIB },
});
const outcomes = (room, ...jobs) =>
  admit(
    jobs.map((job, i) => ({ name: `job-${i}`, ...("size" in job ? job : { cluster: job }) })),
    room,
  ).map(({ size, waiting }) => (size ? size.executors : waiting));

test("jobs start in order while cores last, and a small one does not overtake a large", () => {
  expect(outcomes(roomOf([8, 16]), { maxCores: 4 }, { maxCores: 3 }, { maxCores: 2 }, { maxCores: 1 })).toEqual([
    4,
    3,
    "Waiting for 2 cores and 4Gi. Free now: 1 of 8 cores, and 2Gi of 16Gi.",
    "Waiting behind job-2, which was submitted earlier.",
  ]);
});

test("memory holds a job back as cores do", () => {
  const large = { maxCores: 1, executorMemory: "10g" };
  expect(outcomes(roomOf([8, 16]), large, large)).toEqual([
    1,
    "Waiting for 1 core and 10Gi. Free now: 7 of 8 cores, and 6Gi of 16Gi.",
  ]);
});

test("a running job keeps what it has, and grows before any other starts", () => {
  const jobs = [running(1, { maxCores: 8 }), running(2, { maxCores: 2 }), { maxCores: 1 }];
  expect(outcomes(roomOf([4, 16]), ...jobs)).toEqual([2, 2, expect.stringContaining("Waiting for 1 core")]);
  expect(outcomes(roomOf([2, 16]), ...jobs).slice(0, 2)).toEqual([1, 1]);
  expect(outcomes(roomOf(), ...jobs)).toEqual([0, 0, expect.stringContaining("the cluster has none")]);
});

test("an executor must fit on one machine, and a job that cannot run holds up no other", () => {
  const room = roomOf([3, 16], [3, 3]);
  expect(outcomes(room, { executorCores: 2 })).toEqual([2]);
  expect(outcomes(room, { executorCores: 4 }, {})).toEqual([expect.stringContaining("No one machine has"), 6]);
});

test("what is granted never exceeds the cluster, and granting it again changes nothing", () => {
  const small = fc.integer({ min: 1, max: 12 });
  const cluster = fc.record(
    { maxCores: small, executorCores: fc.integer({ min: 1, max: 4 }), executorMemory: small.map((size) => `${size}g`) },
    { requiredKeys: [] },
  );
  const machines = fc.array(fc.tuple(small, small), { maxLength: 4 }).map((sizes) => roomOf(...sizes));
  fc.assert(
    fc.property(fc.array(cluster, { maxLength: 8 }), machines, machines, (clusters, before, after) => {
      const grant = (jobs, room) => admit(jobs, room).map(({ size }, i) => ({ ...jobs[i], size }));
      const jobs = grant(
        grant(
          clusters.map((wanted, i) => ({ name: `${i}`, cluster: wanted })),
          before,
        ),
        after,
      );
      const sizes = jobs.flatMap(({ size }) => size ?? []);
      expect(sum(sizes.map((size) => size.executors * size.executorCores))).toBeLessThanOrEqual(after.cores);
      expect(sum(sizes.map((size) => size.executors * size.executorMemory))).toBeLessThanOrEqual(after.memory);
      expect(grant(jobs, after)).toEqual(jobs);
    }),
    { numRuns: 500 },
  );
});
