import { execFileSync } from "node:child_process";
import { join } from "node:path";

/** Runs a script of this folder with the libraries that run-with-python installs, and returns what it prints. */
export function python(script: string, ...args: (string | number)[]): string {
  const command = [join(import.meta.dirname, script), ...args.map(String)];
  return execFileSync(process.env.KEELFIT_PYTHON ?? "python3", command, { encoding: "utf8", stdio: "pipe" });
}
