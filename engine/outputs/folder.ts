/** A job's output files. Each is whole or absent, whenever the process dies. */
import { accessSync, constants, existsSync, realpathSync, statSync } from "node:fs";
import { mkdir, mkdtemp, open, readFile, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { causeOf, KeelfitError, quote } from "../errors.ts";
import type { SourceFile } from "../storage/bytes.ts";
import { asFolder, formatS3, isS3, parseS3, type S3Place } from "../storage/url.ts";

const LOCK_MILLISECONDS = 5000;
const USUAL_FILES = ["model.json", "metrics.json", "report.html"];
/** Files that some jobs write and others do not. Left over from an earlier job, they would describe the wrong model. */
const OPTIONAL_FILES = ["coefficients.csv", "importances.csv", "pr.csv", "roc.csv"];

/** Fails now, rather than after the work, if the folder can be neither written nor made. It makes nothing. */
export function assertWritable(folder: string): void {
  if (isS3(folder)) return void parseS3(folder);
  try {
    let existing = resolve(folder);
    while (!existsSync(existing)) existing = dirname(existing);
    if (!statSync(existing).isDirectory()) throw new Error(`${existing} is a file, not a folder`);
    accessSync(existing, constants.W_OK);
  } catch (error) {
    throw new KeelfitError("usage", `Cannot write to ${folder}: ${causeOf(error)}. Choose another place.`, {
      cause: error,
    });
  }
}

/** Likewise, and object storage is asked. */
export async function assertCanWrite(folder: string): Promise<void> {
  assertWritable(folder);
  if (isS3(folder)) await (await import("../storage/s3.ts")).tryWriting(parseS3(pathIn(folder, "model.json")));
}

/** Refuses a folder in which an output file would take the place of one of these. */
export function assertSparesInputs(folder: string, inputs: readonly SourceFile[]): void {
  const targets = [...USUAL_FILES, ...OPTIONAL_FILES].map((name) => pathIn(folder, name));
  // A link among the outputs is replaced, and what it leads to is not.
  const taken = isS3(folder)
    ? targets
    : targets.filter(existsSync).map((path) => join(realpathSync.native(folder), basename(path)));
  const realPathOf = ({ path, etag }: SourceFile): string => (etag ? path : realpathSync.native(path));
  const clash = taken.length > 0 && inputs.find((file) => taken.includes(realPathOf(file)));
  if (!clash) return;
  const problem = `The job reads ${clash.name}, which its outputs would replace`;
  throw new KeelfitError("manifest", `${problem}. Write them to another folder, or leave that file out of its paths.`);
}

type Files = Readonly<Record<string, string | Uint8Array>>;

/** By folder, the last write that this process has been asked for. */
const turns = new Map<string, Promise<unknown>>();

/**
 * Writers to one folder take turns. All files are on disk before the first takes its place, and model.json goes last.
 * @returns If it replaced a model, the name of its job, which is empty where that is not known.
 */
export function writeOutputs(folder: string, files: Files): Promise<string | undefined> {
  const names = Object.keys(files).sort((a, b) => Number(a === "model.json") - Number(b === "model.json"));
  const stale = "model.json" in files ? OPTIONAL_FILES.filter((name) => !(name in files)) : [];
  const write = isS3(folder) ? writeObjects : writeFiles;
  const key = isS3(folder) ? pathIn(folder, "") : resolve(folder);
  const written = Promise.resolve(turns.get(key)).then(() => write(folder, files, names, stale));
  const turn: Promise<unknown> = written.catch(() => {}).finally(() => turns.get(key) === turn && turns.delete(key));
  turns.set(key, turn);
  return written;
}

/** What to tell the user of `writeOutputs`' result. A job's own earlier outputs are not worth a word. */
export function replacementNote(replaced: string | undefined, job: string, place: string): string | undefined {
  if (replaced === undefined || replaced === job) return undefined;
  return `The outputs in ${place} replaced those of ${replaced ? `the job ${quote(replaced)}` : "an earlier job"}.`;
}

async function writeObjects(
  folder: string,
  files: Files,
  names: string[],
  stale: string[],
): Promise<string | undefined> {
  const { deleteObject, findObject, readObject, writeObject } = await import("../storage/s3.ts");
  const at = (name: string): S3Place => parseS3(pathIn(folder, name));
  const read = async (name: string): Promise<string> => {
    const { etag = "", size = 0 } = (await findObject(at(name))) ?? {};
    return text(readObject(pathIn(folder, name), etag, 0, size));
  };
  // A writer need not be allowed to read.
  const hasModel = await findObject(at("model.json")).catch(() => undefined);
  const replaced = hasModel && (await jobNamedIn(read("metrics.json")));
  if (hasModel) for (const name of stale) await deleteObject(at(name));
  for (const name of names) await writeObject(at(name), files[name]);
  return replaced;
}

async function writeFiles(folder: string, files: Files, names: string[], stale: string[]): Promise<string | undefined> {
  try {
    await mkdir(folder, { recursive: true });
    const staging = await mkdtemp(join(folder, ".keelfit-"));
    try {
      for (const name of names) await writeFile(join(staging, name), files[name], { flush: true });
      return await whileLocked(folder, async () => {
        const hasModel = existsSync(join(folder, "model.json"));
        const replaced = hasModel ? await jobNamedIn(readFile(join(folder, "metrics.json"), "utf8")) : undefined;
        if (hasModel) for (const name of stale) await rm(join(folder, name), { force: true });
        for (const name of names) await rename(join(staging, name), join(folder, name));
        return replaced;
      });
    } finally {
      await rm(staging, { recursive: true, force: true });
      await flush(folder);
    }
  } catch (error) {
    throw new KeelfitError("failed", `Cannot write the outputs to ${folder}: ${causeOf(error)}.`, { cause: error });
  }
}

/** Against other processes. It is held for a few renames, so one that lasts was left by a process that died. */
async function whileLocked<Result>(folder: string, work: () => Promise<Result>): Promise<Result> {
  const lock = join(folder, ".keelfit-lock");
  for (const since = performance.now(); performance.now() - since < LOCK_MILLISECONDS; await setTimeout(20)) {
    const refusal = await mkdir(lock).catch((error: NodeJS.ErrnoException) => error);
    if (!refusal) break;
    if (refusal.code !== "EEXIST") throw refusal;
  }
  return work().finally(() => rm(lock, { recursive: true, force: true }));
}

async function flush(folder: string): Promise<void> {
  const entries = await open(folder, "r");
  // Some network file systems cannot flush a folder.
  await entries.sync().catch(() => {});
  await entries.close();
}

function jobNamedIn(metrics: Promise<string>): Promise<string> {
  return metrics.then((json) => String(JSON.parse(json).job ?? "")).catch(() => "");
}

function pathIn(folder: string, name: string): string {
  if (!isS3(folder)) return join(folder, name);
  const { bucket, key } = parseS3(folder);
  return formatS3({ bucket, key: asFolder(key) + name });
}
