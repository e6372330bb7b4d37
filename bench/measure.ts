/** What the benchmarks share: timing, running the command, and stating a result against its target. */
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export interface Result {
  measure: string;
  value: number;
  relation: "at most" | "at least";
  target: number;
}

export function atMost(measure: string, value: number, target: number): Result {
  return { measure, value, relation: "at most", target };
}

/** @param path From the project's root. */
export function pathOf(path: string): string {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}

/** A module as it is built, which is what users run and what can start workers. */
export function built<Module>(path: string): Promise<Module> {
  return import(pathOf(`dist/${path}.js`));
}

let python: string | undefined;

/** Python with the peers, which it installs. */
export function pythonWithPeers(): string {
  if (python) return python;
  python = pathOf(".venv/bin/python");
  run("python3", "-m", "venv", pathOf(".venv"));
  run(python, "-m", "pip", "install", "--requirement", pathOf("bench/peers/requirements.txt"));
  return python;
}

/** The median of `runs` calls in a row. */
export async function microsecondsOf(call: (run: number) => Promise<unknown>, runs: number): Promise<number> {
  const times: number[] = [];
  for (let turn = 0; turn < runs; turn++) {
    const start = performance.now();
    await call(turn);
    times.push(1000 * (performance.now() - start));
  }
  return median(times);
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

export async function timed<Value>(work: () => Value | Promise<Value>): Promise<{ seconds: number; result: Value }> {
  const start = performance.now();
  const result = await work();
  return { seconds: (performance.now() - start) / 1000, result };
}

export function run(command: string, ...args: string[]): { stdout: string; stderr: string } {
  const { status, stdout, stderr, error } = spawnSync(command, args, { encoding: "utf8", maxBuffer: 1 << 28 });
  if (status !== 0) throw new Error(`${command} failed: ${error?.message ?? stderr.slice(-2000)}`);
  return { stdout, stderr };
}

/** To three significant digits. */
export function rounded(value: number): string {
  return String(Number(value.toPrecision(3)));
}
