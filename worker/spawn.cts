/** Worker processes that wait to be told their settings. The command loads this before all else, and so it imports little. */
import children = require("node:child_process");
import os = require("node:os");
import path = require("node:path");

const FROM_STDIN = "--settings-from-stdin";

let spare: { child: children.ChildProcess; threads: number } | undefined;

/** This process's environment for a child that runs users' SQL, and so must not have the coordinator's token. */
function environmentWithoutToken(): NodeJS.ProcessEnv {
  const { KEELFIT_TOKEN, ...rest } = process.env;
  return rest;
}

/** Each thread's query occupies one of libuv's pool threads, and its file streams another. */
function poolFor(threads: number): { UV_THREADPOOL_SIZE: string } {
  return { UV_THREADPOOL_SIZE: String(Math.min(1024, 2 * threads + 2)) };
}

function spawnWorker(threads: number): children.ChildProcess {
  const taken = spare && spare.threads >= threads ? spare.child : undefined;
  if (taken) spare = undefined;
  if (taken?.pid !== undefined && taken.exitCode === null && taken.signalCode === null) return held(taken, "ref");
  const env = { ...environmentWithoutToken(), ...poolFor(threads) };
  const command = [path.join(__dirname, "main.js"), FROM_STDIN];
  return children.spawn(process.execPath, command, { env, stdio: ["pipe", "ignore", "pipe"] });
}

/** For the next `spawnWorker`, which then starts while the manifest is read. It does not outlive this process. */
function startSpare(): void {
  const threads = os.availableParallelism();
  spare = { child: held(spawnWorker(threads), "unref").on("error", () => {}), threads };
  process.once("exit", () => spare?.child.kill("SIGKILL"));
}

function held(child: children.ChildProcess, how: "ref" | "unref"): children.ChildProcess {
  for (const handle of [child, child.stdin, child.stderr]) (handle as NodeJS.RefCounted | null)?.[how]();
  return child;
}

export = { FROM_STDIN, environmentWithoutToken, poolFor, spawnWorker, startSpare };
