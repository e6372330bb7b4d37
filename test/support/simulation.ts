/**
 * The real dispatcher and scheduler, over simulated workers and a simulated clock. A task's answer is the list of its
 * partitions, so a pass's sum shows what was counted.
 */
import { Dispatcher } from "../../coordinator/scheduling/dispatcher.ts";
import { below, seeded } from "./random.ts";

const PASSES = 6;
const CACHED = 1001;
const UNCACHED = 1002;
const CONSTANT = 1003;

export function simulate(seed: number, startingWorkers: number, partitions: number, mostWorkers = 64) {
  const random = seeded(seed);
  const events = { deaths: 0, joins: 0, returns: 0, duplicates: 0, copies: 0, ignored: 0 };
  const agenda: { at: number; run: () => void }[] = [];
  let now = 0;
  const after = (delay: number, run: () => void) => {
    const at = now + delay;
    agenda.splice(agenda.findLastIndex((event) => event.at > at) + 1, 0, { at, run });
  };

  const sums: number[][] = [];
  let emitted = 0;
  const dispatcher = new Dispatcher(
    ({ id, bytes }) => {
      emitted++;
      if (sums[id].push(...bytes) === partitions) after(below(random, 20), openPass);
    },
    () => now,
  );
  const openPass = () => {
    if (sums.length === PASSES) return;
    const id = sums.push([]) - 1;
    const cached = random() < 0.8;
    dispatcher.request({ kind: "share", id, bytes: new Uint8Array(0) });
    dispatcher.request({
      kind: "pass",
      id,
      pass: "list",
      lineageIds: [cached ? CACHED : UNCACHED],
      constantIds: [CONSTANT],
      partitions,
      cached,
      localities:
        seed % 2 ? Array.from({ length: partitions }, (_, at) => (at % 5 ? `file${at >> 3}` : undefined)) : undefined,
    });
  };

  const live = [];
  const inFlight = new Set<string>();
  const attach = (worker) => {
    live.push(worker);
    const shares = new Set();
    dispatcher.join({
      name: worker.name,
      threads: worker.threads,
      holdings: [{ datasetId: CACHED, partitions: [...worker.cache] }],
      share: (id) => shares.add(id),
      release: (ids) => ids.map((id) => shares.delete(id)),
      evict: ({ partitions }) => partitions.map((partition) => worker.cache.delete(partition)),
      run(task) {
        if (![task.parametersId, CONSTANT, ...task.lineageIds].every((id) => shares.has(id))) {
          throw new Error("A share is missing.");
        }
        if (task.threads < 1 || task.threads > worker.threads) throw new Error("A task has no threads, or too many.");
        const cache = task.cached ? worker.cache : new Set();
        const work =
          task.partitions.reduce((time, partition) => time + (cache.has(partition) ? 10 : 200), 0) / task.threads;
        for (const partition of task.partitions) cache.add(partition);
        const keys = task.partitions.map((partition) => `${task.parametersId}/${partition}`);
        if (keys.some((key) => inFlight.has(key))) events.copies++;
        for (const key of keys) inFlight.add(key);
        // It answers even if its worker has died meanwhile, and now and then twice.
        const answer = () => {
          const before = emitted;
          for (const key of keys) inFlight.delete(key);
          const times = { milliseconds: work, threadMilliseconds: work * task.threads };
          dispatcher.answer(worker.name, { taskId: task.id, ...times }, Uint32Array.from(task.partitions));
          if (emitted === before) events.ignored++;
          if (random() > 0.05) return;
          events.duplicates++;
          after(below(random, 500), answer);
        };
        after(work * worker.slowness * (0.5 + random()) + (random() < 0.02 ? 20_000 * random() : 0), answer);
      },
    });
  };
  const join = () => {
    const threads = [1, 2, 3, 36][below(random, 4)];
    attach({ name: `w${events.joins++}`, threads, cache: new Set<number>(), slowness: random() < 0.1 ? 30 : 1 });
  };
  const isDone = () => sums.length === PASSES && sums.every((sum) => sum.length >= partitions);
  const tick = () => {
    if (live.length > 0 && random() < 0.03) {
      const [worker] = live.splice(below(random, live.length), 1);
      dispatcher.leave(worker.name);
      const returns = random() < 0.5;
      events[returns ? "returns" : "deaths"]++;
      if (returns) after(below(random, 3000), () => live.length < mostWorkers && attach(worker));
    }
    if (live.length < mostWorkers && random() < (live.length === 0 ? 0.5 : 0.02)) join();
    dispatcher.dispatch();
    if (!isDone()) after(200, tick);
  };

  for (const id of [CACHED, UNCACHED, CONSTANT]) dispatcher.request({ kind: "share", id, bytes: new Uint8Array(0) });
  for (let i = 0; i < startingWorkers; i++) after(below(random, 300), () => live.length < mostWorkers && join());
  // Up to three passes are open at once.
  for (let i = below(random, 3); i >= 0; i--) after(below(random, 600), openPass);
  tick();
  for (let step = 0; agenda.length > 0; step++) {
    if (step > 200_000) throw new Error("The passes never end.");
    const { at, run } = agenda.pop();
    now = at;
    run();
  }
  const cached = live.flatMap(({ cache }) => [...cache]).sort();
  return { sums, events, cachedTwice: cached.filter((partition, at) => cached[at - 1] === partition) };
}
