import { spawnSync } from "node:child_process";

const canUnshare = spawnSync("unshare", ["-rm", "true"]).status === 0;
if (!canUnshare) console.warn("Skipping the tests that need Linux, and unshare to mount a disk of their own.");

export const HAS_NAMESPACES = canUnshare || Boolean(process.env.CI);

/** A command that runs the rest with one folder in the place of another. */
export const seeing = (folder: string, at: string) => [
  "unshare",
  "-rm",
  "sh",
  "-c",
  'mount --bind "$0" "$1" && shift && exec "$@"',
  folder,
  at,
];
