/** A built checkout of any commit, used as a user would use it. */
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { parse } from "yaml";

export const PROJECT = resolve(import.meta.dirname, "../..");
export const INPUTS = join(import.meta.dirname, "inputs");
export const FIXTURES = join(PROJECT, "test/fixtures");

/** Each manifest's `spec`, by its name. */
export type Specs = Record<string, { model: Record<string, object> } & Record<string, unknown>>;
export type Files = Record<string, string>;

export interface Service {
  /** What `keelfit coordinator --json` printed. */
  said: { address: string; httpAddress: string };
  env: { KEELFIT_SERVER: string; KEELFIT_TOKEN: string };
}

/** Keys that start with a dot only hold what others refer to. */
export function readSpecs(path: string): Specs {
  const specs: Specs = parse(readFileSync(path, "utf8"), { merge: true });
  return Object.fromEntries(Object.entries(specs).filter(([name]) => !name.startsWith(".")));
}

export function manifestOf(name: string, spec: object): string {
  return JSON.stringify({ apiVersion: "keelfit.dev/v1", kind: "TrainingJob", metadata: { name }, spec });
}

export function filesIn(folder: string): Files {
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

export async function inScratch<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), "keelfit-test-"));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Resolves with the standard output of a program, which must succeed. */
export async function run(program: string, args: string[], cwd: string, env = {}): Promise<string> {
  const running = promisify(execFile)(program, args, { cwd, env: { ...process.env, ...env } });
  const { stdout } = await running.catch((error) => {
    throw new Error(`${error.message}${error.stdout}`);
  });
  return stdout;
}

export class Build {
  readonly #main: string;

  constructor(readonly root: string) {
    this.#main = join(root, "dist/cli/main.js");
  }

  read(path: string): string {
    return readFileSync(join(this.root, path), "utf8");
  }

  keelfit(args: string[], cwd: string, env = {}): Promise<string> {
    return run(process.execPath, [this.#main, ...args], cwd, env);
  }

  /** The --json results of commands, by their names. They share a process, since most of a short one is its start. */
  async results(commands: Record<string, string[]>, cwd: string, env = {}): Promise<Record<string, unknown>> {
    const script = `
      for (const [i, args] of ${JSON.stringify(Object.values(commands))}.entries()) {
        process.argv = [process.execPath, "keelfit", ...args, "--json"];
        await import(${JSON.stringify(pathToFileURL(this.#main))} + "?" + i);
        if (process.exitCode) break;
        process.stdout.write("\\0");
      }`;
    writeFileSync(join(cwd, "commands.mjs"), script);
    const printed = (await run(process.execPath, ["commands.mjs"], cwd, env)).split("\0");
    return Object.fromEntries(Object.keys(commands).map((name, i) => [name, JSON.parse(printed[i])]));
  }

  train(dataRoot: string, spec: object): Promise<Files> {
    return inScratch(async (folder) => {
      writeFileSync(join(folder, "job.yaml"), manifestOf("job", spec));
      await this.keelfit(["train", "job.yaml", "--data-root", dataRoot, "--out", "out"], folder);
      return filesIn(join(folder, "out"));
    });
  }

  /** A coordinator whose data root is `folder`, and whose state folder is `state` in that. */
  async serving<Result>(folder: string, flags: string[], use: (service: Service) => Promise<Result>): Promise<Result> {
    const KEELFIT_TOKEN = "a-token-for-tests";
    const places = "--listen 127.0.0.1:0 --http-listen 127.0.0.1:0 --state-dir state --data-root .".split(" ");
    const child = spawn(process.execPath, [this.#main, "coordinator", ...places, "--json", ...flags], {
      cwd: folder,
      env: { ...process.env, KEELFIT_TOKEN, KEELFIT_LOG_LEVEL: "error" },
      stdio: ["ignore", "pipe", "inherit"],
    });
    const ended = once(child, "close");
    try {
      let text = "";
      for await (const line of createInterface(child.stdout)) {
        text += line;
        if (/^(\{.*)?\}$/.test(line)) break;
      }
      child.stdout.resume();
      const said = JSON.parse(text);
      return await use({ said, env: { KEELFIT_SERVER: said.address, KEELFIT_TOKEN } });
    } finally {
      child.kill();
      await ended;
    }
  }
}
