import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Scheduler } from "../../../coordinator/scheduling/scheduler.ts";
import { simulate } from "../../support/simulation.ts";

/** One thread to a worker, and one cached data set. */
function transcript(partitions: number, ...workers: string[]) {
  const clock = { now: 0 };
  const scheduler = new Scheduler(() => clock.now);
  for (const worker of workers) scheduler.join(worker, 1);
  const running = new Map();
  const evicted = [];
  let passId = 0;
  const dealt = () => {
    const { assignments, evictions } = scheduler.assign();
    for (const task of assignments) running.set(task.worker, task.taskId);
    evicted.push(...evictions.map(({ worker, partitions }) => `${worker}:${partitions}`));
    return Object.fromEntries(assignments.map(({ worker, partitions }) => [worker, partitions.toSorted()]));
  };
  const open = () => {
    scheduler.open({ id: ++passId, dataset: 1, partitions, cached: true });
    return dealt();
  };
  const answer = (worker: string) => {
    const settled = scheduler.settle(worker, running.get(worker));
    return settled ? (settled.passDone ? "done" : "counted") : "ignored";
  };
  /** Each round takes 100 ms. */
  const load = () => {
    for (let busy = open(); Object.keys(busy).length > 0; busy = dealt()) {
      clock.now += 100;
      for (const worker of Object.keys(busy)) answer(worker);
    }
  };
  return { scheduler, clock, dealt, open, answer, load, evicted, running };
}

describe("a routine", () => {
  function offered(...workers: string[]) {
    const made = transcript(3, ...workers);
    made.load();
    made.scheduler.open({ id: 99, dataset: 1, partitions: 3, cached: true, isWhole: true });
    const outcome = () => {
      const { assignments, declined } = made.scheduler.assign();
      return [assignments.map(({ worker, partitions }) => `${worker}:${partitions.toSorted()}`), declined];
    };
    return { ...made, outcome };
  }

  test("goes to an only worker, however long it takes, and is declined if there are two", () => {
    const { outcome, clock } = offered("only");
    expect(outcome()).toEqual([["only:0,1,2"], []]);
    clock.now += 1e6;
    expect(outcome()).toEqual([[], []]);
    expect(offered("one", "other").outcome()).toEqual([[], [99]]);
  });

  test("is declined once its worker is lost, and left to it when another joins", () => {
    const [lost, joined] = [offered("only"), offered("only")];
    for (const { outcome } of [lost, joined]) outcome();
    lost.scheduler.leave("only");
    joined.scheduler.join("other", 1);
    expect(lost.outcome()).toEqual([[], [99]]);
    expect(joined.outcome()).toEqual([[], []]);
  });
});

describe("the scheduler", () => {
  test("deals few new partitions one at a time, then gives each worker all that it holds in one task", () => {
    const { open, dealt, answer } = transcript(3, "fast", "slow");
    expect(open()).toEqual({ fast: [0], slow: [1] });
    answer("fast");
    expect(dealt()).toEqual({ fast: [2] });
    expect([answer("fast"), answer("slow")]).toEqual(["counted", "done"]);
    expect(open()).toEqual({ fast: [0, 2], slow: [1] });
  });

  test("ignores an answer that comes twice, from another worker, or after its worker left", () => {
    const { scheduler, open, dealt, answer, running } = transcript(2, "a", "b");
    open();
    expect(scheduler.settle("b", running.get("a"))).toBeUndefined();
    expect([answer("a"), answer("a")]).toEqual(["counted", "ignored"]);
    scheduler.leave("b");
    expect(answer("b")).toBe("ignored");
    expect(dealt()).toEqual({ a: [1] });
  });

  test("gives a newcomer its share at the next pass, once, and has the old holder drop it", () => {
    const { scheduler, open, dealt, answer, load, evicted } = transcript(4, "old");
    load();
    scheduler.join("new", 1);
    expect(open()).toEqual({ old: [2, 3], new: [0, 1] });
    expect(evicted).toEqual(["old:0,1"]);
    expect([answer("old"), dealt(), answer("new")]).toEqual(["counted", {}, "done"]);
    expect(open()).toEqual({ old: [2, 3], new: [0, 1] });
  });

  test("takes a returning worker's word for what it holds, unless another has built that since", () => {
    const { scheduler, open, evicted } = transcript(4);
    scheduler.join("a", 1, [{ datasetId: 1, partitions: [0, 3] }]);
    scheduler.join("b", 1, [{ datasetId: 1, partitions: [1, 2, 3] }]);
    expect(open()).toEqual({ a: [0, 3], b: [1, 2] });
    expect(evicted).toEqual(["b:3"]);
  });

  test("copies a straggler's partitions to an idle worker, and counts whichever answer comes first", () => {
    const { clock, open, dealt, answer, load, evicted } = transcript(6, "quick", "slow");
    load();
    expect(open()).toEqual({ quick: [0, 2, 4], slow: [1, 3, 5] });
    clock.now += 30;
    answer("quick");
    clock.now += 1000;
    expect(dealt()).toEqual({});
    clock.now += 1000;
    expect([dealt(), answer("quick"), dealt()]).toEqual([{ quick: [1] }, "counted", { quick: [3] }]);
    // Its sum holds partition 1, so none of it can count. It still helps with what is left.
    expect([answer("slow"), dealt()]).toEqual(["ignored", { slow: [5] }]);
    expect([answer("slow"), answer("quick")]).toEqual(["counted", "done"]);
    expect(evicted).toEqual(["slow:1", "slow:3"]);
    expect(open()).toEqual({ quick: [0, 1, 2, 3, 4], slow: [5] });
  });

  test("does not wait, in a later pass, for what a hung thread holds", () => {
    const { clock, open, dealt, answer } = transcript(4, "sound", "hung");
    expect([open(), answer("sound"), answer("hung"), dealt()].at(-1)).toEqual({ sound: [2], hung: [3] });
    answer("sound");
    clock.now += 2000;
    expect([dealt(), answer("sound")]).toEqual([{ sound: [3] }, "done"]);
    expect([open(), answer("sound"), dealt(), answer("sound")].slice(2)).toEqual([{ sound: [1] }, "done"]);
  });
});

describe("with many threads to a worker", () => {
  /** Runs a pass to its end, in rounds of `milliseconds`, and gives its tasks. */
  function tasksOf({ scheduler, clock }, id: number, partitions: number, milliseconds: number, more = {}) {
    scheduler.open({ id, dataset: 1, partitions, cached: true, ...more });
    const all = [];
    for (let round = scheduler.assign().assignments; round.length > 0; round = scheduler.assign().assignments) {
      clock.now += milliseconds;
      for (const { worker, taskId } of round) scheduler.settle(worker, taskId);
      all.push(...round);
    }
    return all;
  }
  const shapes = (tasks) => tasks.map(({ worker, threads, partitions }) => [worker, threads, partitions.length]);

  test("a few partitions spread over the workers, and each then has one task a pass", () => {
    const cluster = transcript(0);
    for (const name of ["a", "b", "c"]) cluster.scheduler.join(name, 36);
    for (const pass of [1, 2]) {
      expect(shapes(tasksOf(cluster, pass, 6, 100))).toEqual([..."abc"].map((name) => [name, 2, 2]));
    }
  });

  test("a newcomer's share goes by its threads", () => {
    const cluster = transcript(0, "narrow");
    tasksOf(cluster, 1, 100, 500);
    cluster.scheduler.join("wide", 9);
    expect(shapes(tasksOf(cluster, 2, 100, 100)).sort()).toEqual([
      ["narrow", 1, 10],
      ["wide", 9, 90],
    ]);
  });

  /** Three workers inspect files, and then load them. Gives the files that each had to read, and its partitions. */
  function loadFiles(partitionsOf: Record<string, number>) {
    const cluster = transcript(0);
    for (const name of "abc") cluster.scheduler.join(name, 2);
    const files = Object.keys(partitionsOf);
    tasksOf(cluster, 1, files.length, 100, { dataset: 2, cached: false, localities: files });
    const localities = files.flatMap((file) => Array(partitionsOf[file]).fill(file));
    const tasks = tasksOf(cluster, 2, localities.length, 500, { localities });
    expect(tasks.every(({ partitions }) => partitions.length === 1)).toBe(true);
    return [..."abc"].map((name) => {
      const own = tasks.filter(({ worker }) => worker === name).map(({ partitions }) => localities[partitions[0]]);
      return [[...new Set(own)].join(""), own.length];
    });
  }

  test("a worker loads the files that it unpacked, unless that is far more than its share", () => {
    expect(loadFiles({ x: 14, y: 10, z: 6 })).toEqual([
      ["x", 14],
      ["y", 10],
      ["z", 6],
    ]);
    expect(loadFiles({ x: 18, y: 10, z: 2 })).toEqual([
      ["x", 10],
      ["y", 10],
      ["xz", 10],
    ]);
    expect(loadFiles({ x: 30 })).toEqual(Array(3).fill(["x", 10]));
  });

  test("quick partitions go in batches that grow, and that shrink towards the end", () => {
    const cluster = transcript(0);
    cluster.scheduler.join("a", 2);
    const sizes = tasksOf(cluster, 1, 100_000, 20).map(({ partitions }) => partitions.length);
    expect([sizes[0], sizes.at(-1), sizes.length < 100]).toEqual([1, 1, true]);
  });
});

test("on 1,000 workers, every partition counts exactly once in every pass", () => {
  const { sums, events, cachedTwice } = simulate(1, 1000, 15_000, 1000);
  expect(sums.map((sum) => [sum.length, new Set(sum).size])).toEqual(Array(6).fill([15_000, 15_000]));
  expect(cachedTwice).toEqual([]);
  expect(Math.min(events.copies, events.ignored, events.deaths + events.returns)).toBeGreaterThan(0);
});

test("in 1,000 schedules on up to 64 workers, every partition counts exactly once in every pass", () => {
  const seen = { deaths: 0, joins: 0, returns: 0, duplicates: 0, copies: 0, ignored: 0, mostWorkers: 0 };
  const shape = fc.record({
    seed: fc.nat(),
    workers: fc.integer({ min: 1, max: 64 }),
    partitions: fc.integer({ min: 1, max: 150 }),
  });
  fc.assert(
    fc.property(shape, ({ seed, workers, partitions }) => {
      const { sums, events, cachedTwice } = simulate(seed, workers, partitions);
      const everyPartition = [...Array(partitions).keys()].join();
      expect(sums.map((sum) => sum.sort((a, b) => a - b).join())).toEqual(Array(6).fill(everyPartition));
      expect(cachedTwice).toEqual([]);
      for (const [event, count] of Object.entries(events)) seen[event] += count;
      seen.mostWorkers = Math.max(seen.mostWorkers, workers);
    }),
    { numRuns: 1000 },
  );
  // The schedules really did all these things.
  expect(Math.min(...Object.values(seen))).toBeGreaterThanOrEqual(64);
});
