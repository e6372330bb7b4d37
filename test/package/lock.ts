/** What package-lock.json says of the packages that were tested. */
import { readFileSync } from "node:fs";

export interface Locked {
  version: string;
  dev?: boolean;
  optional?: boolean;
  inBundle?: boolean;
  resolved?: string;
  os?: string[];
  cpu?: string[];
  dependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

/** By each one's folder, such as node_modules/zod. The project's own is the empty one. */
export function readLock(path: string): Record<string, Locked> {
  return JSON.parse(readFileSync(path, "utf8")).packages;
}

export function nameOf(folder: string): string {
  return folder.replace(/^.*node_modules\//, "");
}
