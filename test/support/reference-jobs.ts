/** Runs the reference jobs of the shared data, unchanged, through the built command. */
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "vitest";
import { Coordinator } from "./coordinator.ts";
import { folderWith, keelfit, readTable, SHARED } from "./jobs.ts";
import { expectClose } from "./naive.ts";

export const reference = (path: string) => join(SHARED, "reference", path);

const runs = new Map<string, ReturnType<typeof runAfresh>>();

/** `keelfit train`. Tests that ask for the same run share it. */
export function run(manifest: string, ...flags: string[]) {
  const key = JSON.stringify([manifest, ...flags]);
  if (!runs.has(key)) runs.set(key, runAfresh(manifest, flags));
  return runs.get(key);
}

async function runAfresh(manifest: string, flags: string[]) {
  const out = folderWith();
  const { status, stdout, stderr } = await keelfit(["train", reference(manifest), "--out", out, "--json", ...flags]);
  expect(status, stderr).toBe(0);
  const read = (name: string) => readFileSync(join(out, name), "utf8");
  expect(stdout).toBe(read("metrics.json"));
  const table = readTable(read(readdirSync(out).includes("coefficients.csv") ? "coefficients.csv" : "importances.csv"));
  const expectCoefficients = (expected: Record<string, number>, tolerance: number) => {
    const found = Object.keys(expected).map((name) =>
      Number(table.find(({ feature }) => feature === name)?.coefficient),
    );
    expectClose(found, Object.values(expected), tolerance);
  };
  return { out, table, expectCoefficients, metrics: JSON.parse(stdout), model: JSON.parse(read("model.json")) };
}

export function standIn(...args: string[]): string {
  const folder = folderWith();
  execFileSync(process.execPath, [join(SHARED, "tools/stand-in-data.mjs"), args[0], folder, ...args.slice(1)]);
  return folder;
}

/** @param dataRoot If it is not the manifest's folder. */
export async function expectSameOverGrpc(manifest: string, dataRoot?: string) {
  const coordinator = await Coordinator.start({ dataRoot: dataRoot ?? dirname(reference(manifest)) });
  const out = folderWith();
  const submitted = await coordinator.keelfit("submit", reference(manifest), "--wait", "--out", out);
  expect(submitted.status, submitted.stderr).toBe(0);
  const local = await run(manifest, ...(dataRoot ? ["--data-root", dataRoot] : []));
  expect(readFileSync(join(out, "model.json"), "utf8")).toBe(readFileSync(join(local.out, "model.json"), "utf8"));
}
