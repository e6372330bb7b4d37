/** Flags that several commands share. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { MEMORY_FORMS, parseMemory } from "../engine/spec/memory.ts";

const LOG_LEVELS = ["silent", "error", "warn", "info", "debug"];

export interface SizingFlags {
  maxCores?: number;
  executorCores?: number;
  executorMemory?: string;
  set?: string[];
  json?: boolean;
}

export interface RunFlags extends SizingFlags {
  logLevel: string;
}

export function parseCount(text: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw new InvalidArgumentError("It must be a whole number, at least 1.");
  return Number(text);
}

export function parseSize(text: string): string {
  if (parseMemory(text) === undefined) throw new InvalidArgumentError(`It must be ${MEMORY_FORMS}.`);
  return text;
}

/** For a flag that takes A,B and may be repeated. A name with a comma goes in double quotes. */
export function addNames(list: string, names: string[] = []): string[] {
  const found = [...list.matchAll(/\s*"((?:[^"]|"")*,(?:[^"]|"")*)"\s*(?=,|$)|[^,]+/g)];
  return [...names, ...found.map(([plain, quoted]) => (quoted?.replaceAll('""', '"') ?? plain).trim()).filter(Boolean)];
}

export function hasFlag(command: Command, flag: string): boolean {
  return command.options.some(({ long }) => long === flag);
}

export function withSizingFlags(command: Command, setExample: string): Command {
  if (!hasFlag(command, "--max-cores")) command.option("--max-cores <N>", "the most cores to use in all", parseCount);
  return command
    .option(
      "--set <PATH=YAML>",
      `change a setting, such as ${setExample}; may be repeated`,
      (next, all: string[] = []) => [...all, next],
    )
    .option("--executor-cores <N>", "compute threads in each worker process", parseCount)
    .option("--executor-memory <SIZE>", "memory for each worker process, such as 4g or 4Gi", parseSize)
    .option("--json", "print the result as JSON");
}

export function logLevelOption(defaultLevel: string): Option {
  const option = new Option("--log-level <LEVEL>", "JSON logs of the coordinator and workers, on standard error");
  return option.choices(LOG_LEVELS).default(defaultLevel).env("KEELFIT_LOG_LEVEL");
}

export function withRunFlags(command: Command, setExample: string): Command {
  return withSizingFlags(command, setExample).addOption(logLevelOption("silent"));
}

/** `--set`, then the sizing flags as if they were more of it. */
export function overridesOf({ set = [], maxCores, executorCores, executorMemory }: SizingFlags): string[] {
  const sizes = Object.entries({ maxCores, executorCores, executorMemory }).filter(([, value]) => value !== undefined);
  return [...set, ...sizes.map(([field, value]) => `cluster.${field}=${JSON.stringify(value)}`)];
}
