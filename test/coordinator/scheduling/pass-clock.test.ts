import { expect, test } from "vitest";
import { Dispatcher } from "../../../coordinator/scheduling/dispatcher.ts";
import { limitOf, timeSpent } from "../../../engine/jobs/time-spent.ts";

test("a job's time is split by where it went", () => {
  let [now, seconds] = [0, undefined];
  const tasks = new Map();
  const dispatcher = new Dispatcher(
    (event) => ({ seconds } = event),
    () => now,
  );
  const answer = (name: string, at: number, milliseconds: number) => {
    now = at;
    const times = { milliseconds, threadMilliseconds: milliseconds };
    dispatcher.answer(name, { taskId: tasks.get(name).id, ...times }, new Uint8Array());
  };
  for (const id of [1, 9]) dispatcher.request({ kind: "share", id, bytes: new Uint8Array() });
  now = 250;
  dispatcher.request({ kind: "pass", id: 1, pass: "p", lineageIds: [9], constantIds: [], partitions: 2, cached: true });
  now = 1000;
  for (const name of ["quick", "slow"]) {
    dispatcher.join({ name, threads: 1, holdings: [], share() {}, release() {}, run: (task) => tasks.set(name, task) });
  }
  answer("quick", 1300, 200);
  answer("slow", 1900, 800);
  expect(timeSpent(seconds, 2)).toEqual({ starting: 0.75, computing: 0.5, waiting: 0.3, network: 0.1, driver: 0.35 });
});

test("at the size that is called enough, twice the cores save a tenth", () => {
  const spent = { starting: 1, computing: 50, waiting: 0.5, network: 0.5, driver: 2 };
  const { limitedBy, enoughCores } = limitOf(spent, 8);
  const secondsOn = (cores: number) => 4 + 400 / cores;
  expect([limitedBy, secondsOn(2 * enoughCores) / secondsOn(enoughCores)]).toEqual(["computing", 0.9]);
});
