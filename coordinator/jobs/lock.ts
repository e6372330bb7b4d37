/**
 * Keeps two coordinators out of one state folder. The kernel holds the lock, so a coordinator that is killed leaves none
 * behind. Node has no flock. On macOS it is an open flag. On Linux it is the program of that name, which reaches across
 * containers, beside an abstract socket, which is all that earlier releases take and needs no program.
 */
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { closeSync, constants, openSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { isSystemError, KeelfitError } from "../../engine/errors.ts";

const O_EXLOCK = 0x20;
/** A process that was just killed takes a moment to let go. */
const TRIES = 10;
const RETRY_MILLISECONDS = 200;

/** Resolves with the way to unlock. */
export async function lockFolder(folder: string): Promise<() => void> {
  for (let tried = 1; tried <= TRIES; tried++) {
    try {
      return process.platform === "linux" ? await lockOnLinux(folder) : lockByFlag(folder);
    } catch (error) {
      if (!isSystemError(error) || (error.code !== "EADDRINUSE" && error.code !== "EAGAIN")) throw error;
      await setTimeout(RETRY_MILLISECONDS);
    }
  }
  throw new KeelfitError("usage", `Another coordinator is using ${folder}. Stop it, or choose another --state-dir.`);
}

async function lockOnLinux(folder: string): Promise<() => void> {
  const descriptor = openSync(join(folder, "lock"), "a", 0o600);
  try {
    // The lock belongs to the open file, and so outlasts the program. It says nothing unless the disk has no locks.
    const { status, stderr } = spawnSync("flock", ["-n", "3"], { stdio: ["ignore", "ignore", "pipe", descriptor] });
    if (status === 1 && stderr.length === 0) throw Object.assign(new Error(), { syscall: "flock", code: "EAGAIN" });
    const server = createServer((socket) => socket.destroy()).unref();
    await once(server.listen(`\0keelfit-${createHash("sha256").update(folder).digest("hex")}`), "listening");
    return () => {
      server.close();
      closeSync(descriptor);
    };
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

function lockByFlag(folder: string): () => void {
  const flags = constants.O_CREAT | constants.O_RDWR | constants.O_NONBLOCK | O_EXLOCK;
  const descriptor = openSync(join(folder, "lock"), flags, 0o600);
  return () => closeSync(descriptor);
}
