/** Running jobs from tests: in this process on files that the test writes, or through the built command. */
import { type ChildProcess, spawn } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { parse } from "csv-parse/sync";
import { describe, inject } from "vitest";
import { runJob } from "../../engine/jobs/run.ts";
import { parseModel } from "../../engine/model/read.ts";
import { JOINED_FILE } from "../../engine/outputs/predictions/destination.ts";
import { parseManifest } from "../../engine/spec/manifest.ts";
import { scoringSpec } from "../../engine/spec/scoring.ts";
import { type Shape, withCluster } from "./in-process.ts";

export const ROOT = resolve(import.meta.dirname, "../..");
export const FIXTURES = join(ROOT, "test/fixtures");

/** Public data that belongs to its publishers, and so lies beside the checkout rather than in it. */
export const SHARED = resolve(process.env.KEELFIT_SHARED ?? join(ROOT, "../shared"));

export function describeWithSharedData(name, body) {
  if (existsSync(join(SHARED, "reference"))) return describe(name, body);
  if (process.env.CI) throw new Error(`CI needs the reference data in ${SHARED}.`);
  console.warn(`Skipping "${name}": there is no reference data in ${SHARED}. KEELFIT_SHARED says where it is.`);
  return describe.skip(name, body);
}

const scratch = inject("scratch");

export function folderWith(files: Record<string, string | Uint8Array> = {}): string {
  const folder = mkdtempSync(join(scratch, "case-"));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function manifestOf(spec, name = "test"): string {
  const defaults = { label: "y", model: { logisticRegression: {} } };
  const data = { paths: ["data.csv"], ...spec.data };
  return JSON.stringify({
    apiVersion: "keelfit.dev/v1",
    kind: "TrainingJob",
    metadata: { name },
    spec: { ...defaults, ...spec, data },
  });
}

export function readTable(text: string): Record<string, string>[] {
  return parse(text, { columns: true });
}

const SILENT = { progress() {}, warn() {} };

/** @param data The text of data.csv, or files by name. */
export function train(data: string | Record<string, string | Uint8Array>, spec, shape: Shape = {}) {
  return trainIn(folderWith(typeof data === "string" ? { "data.csv": data } : data), spec, shape);
}

export async function trainIn(dataRoot: string, spec, shape: Shape = {}, checkpoint?) {
  const job = { kind: "train", spec: parseManifest(manifestOf(spec), "job.yaml").spec, dataRoot } as const;
  const { report, files } = await withCluster(shape, (cluster) => runJob(job, cluster, SILENT, checkpoint));
  const table = readTable(files["coefficients.csv"] ?? "");
  const coefficients = Object.fromEntries(table.map(({ feature, coefficient }) => [feature, Number(coefficient)]));
  return { report, files, table, coefficients, model: parseModel(files["model.json"], "model.json") };
}

/** Returns the predictions' path, and if they are CSV their rows. */
export async function predict(model, data, { keep = [], set = [], format = "csv", shape = {}, detail = {} } = {}) {
  const dataRoot = folderWith(typeof data === "string" ? { "data.csv": data } : data);
  const paths = [typeof data === "string" ? "data.csv" : Object.keys(data)[0]];
  const destination = { folder: folderWith(), format, file: join(dataRoot, "predictions") };
  const job = {
    kind: "predict",
    model,
    data: scoringSpec(model, paths, set).data,
    dataRoot,
    keep,
    detail,
    destination,
  } as const;
  const { report } = await withCluster(shape, (cluster) => runJob(job, cluster, SILENT));
  const path = join(destination.folder, JOINED_FILE);
  return { report, path, rows: format === "csv" ? readTable(readFileSync(path, "utf8")) : [] };
}

export async function evaluate(model, csv: string, set: string[] = [], shape: Shape = {}) {
  const job = {
    kind: "evaluate",
    model,
    data: scoringSpec(model, ["data.csv"], set).data,
    dataRoot: folderWith({ "data.csv": csv }),
  } as const;
  return withCluster(shape, (cluster) => runJob(job, cluster, SILENT));
}

/** `describe` or `sql`, on files by name. */
export async function look(files: Record<string, string | Uint8Array>, job, shape: Shape = {}) {
  return (await withCluster(shape, (cluster) => runJob({ ...job, dataRoot: folderWith(files) }, cluster, SILENT)))
    .report;
}

/** One query of the table `t`. */
export async function sqlIn(dataRoot: string, sql: string, paths: string | string[], options = {}) {
  const tables = [{ name: "t", data: { paths: [paths].flat(), ...options } }];
  const job = { kind: "sql", sql, tables, limit: 100_000, dataRoot } as const;
  return (await withCluster({}, (cluster) => runJob(job, cluster, SILENT))).report;
}

export async function describeIn(dataRoot: string, path: string, options = {}, more = {}) {
  const job = { kind: "describe", data: { paths: [path], ...options }, dataRoot, ...more } as const;
  const { report } = await withCluster({}, (cluster) => runJob(job, cluster, SILENT));
  return { ...report, columns: Object.fromEntries(report.groups[0].columns.map((column) => [column.name, column])) };
}

export interface Ended {
  status: number | null;
  signal: string | null;
  stdout: string;
  stderr: string;
}

/** `through` is a command that runs the rest, such as nsenter. */
export function start(
  args: string[],
  { through = [], ...options } = {},
): { child: ChildProcess; ended: Promise<Ended> } {
  const [program, ...rest] = [...through, process.execPath, join(ROOT, "dist/cli/main.js"), ...args];
  const child = spawn(program, rest, { cwd: scratch, ...options });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  return {
    child,
    ended: new Promise((done) => child.on("close", (status, signal) => done({ status, signal, ...output }))),
  };
}

export function keelfit(args: string[], options = {}): Promise<Ended> {
  return start(args, options).ended;
}

export function isAlive(pid: number): boolean {
  try {
    // An orphan that nothing has reaped yet is dead all the same.
    return process.kill(pid, 0) && !(existsSync("/proc") && / Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")));
  } catch {
    return false;
  }
}

/** A prediction of `loadModel`, as `keelfit predict` writes it. */
export function asCsv({ prediction, probability, probabilities }, labels) {
  const shares =
    labels.length === 2
      ? { probability }
      : Object.fromEntries(labels.map((label) => [`probability_${label}`, probabilities[label]]));
  return Object.fromEntries(
    Object.entries({ prediction, ...shares }).map(([name, value]) => [name, String(value ?? "")]),
  );
}
