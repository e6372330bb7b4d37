/**
 * How a launcher configures a worker: a pod by its environment, and a child process by its standard input. Other users can
 * read the token in neither, as they can in a command line.
 */
import type { Endpoint } from "../proto/address.ts";
import spawning from "./spawn.cjs";

export interface WorkerSettings {
  name: string;
  machine: string;
  endpoint: Endpoint;
  token: string;
  /** Given, not detected: Node misjudges both in containers. */
  threads: number;
  memory: number;
  /** A folder that the worker may fill, and removes when it ends. */
  scratch: string;
  /**
   * How long it waits for a coordinator that has gone. Without this it waits for as long as its standard input is
   * open, and so ends with the process that started it, however that dies.
   */
  patienceSeconds?: number;
  logLevel: string;
}

export const VARIABLES: Record<keyof WorkerSettings, string> = {
  name: "KEELFIT_WORKER_NAME",
  machine: "KEELFIT_WORKER_MACHINE",
  endpoint: "KEELFIT_WORKER_ENDPOINT",
  token: "KEELFIT_WORKER_TOKEN",
  threads: "KEELFIT_WORKER_THREADS",
  memory: "KEELFIT_WORKER_MEMORY",
  scratch: "KEELFIT_WORKER_SCRATCH",
  patienceSeconds: "KEELFIT_WORKER_PATIENCE_SECONDS",
  logLevel: "KEELFIT_LOG_LEVEL",
};

export function toEnvironment(settings: Partial<WorkerSettings>): Record<string, string> {
  const variables = Object.entries(VARIABLES).flatMap(([key, variable]) => {
    const value = settings[key as keyof WorkerSettings];
    return value === undefined ? [] : [[variable, typeof value === "object" ? JSON.stringify(value) : String(value)]];
  });
  return { ...Object.fromEntries(variables), ...spawning.poolFor(settings.threads ?? 1) };
}

export function fromEnvironment(environment: NodeJS.ProcessEnv): WorkerSettings {
  const read = (key: keyof WorkerSettings): string => {
    const value = environment[VARIABLES[key]];
    if (!value) {
      throw new Error(`${VARIABLES[key]} is not set. Workers are started by a launcher, such as keelfit train.`);
    }
    return value;
  };
  return {
    name: read("name"),
    machine: read("machine"),
    endpoint: JSON.parse(read("endpoint")),
    token: read("token"),
    threads: Number(read("threads")),
    memory: Number(read("memory")),
    scratch: read("scratch"),
    patienceSeconds: environment[VARIABLES.patienceSeconds] ? Number(read("patienceSeconds")) : undefined,
    logLevel: read("logLevel"),
  };
}

/** They are its first line, as JSON. If it closes first, the process has nothing left to wait for, and ends. */
export function fromStdin(): Promise<WorkerSettings> {
  return new Promise((resolve) => {
    let line = "";
    process.stdin.setEncoding("utf8").on("data", (text: string) => {
      line += text;
      if (line.endsWith("\n")) resolve(JSON.parse(line));
    });
  });
}
