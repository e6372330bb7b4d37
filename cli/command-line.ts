/** Runs the command that this process was given, and says how it ended. */
import { CommanderError } from "commander";
import { isUsersFault, toFailure } from "../engine/errors.ts";
import { Interrupted } from "./interrupt.ts";
import { tell } from "./messages.ts";
import { createProgram } from "./program.ts";

const JOB_FAILED = 1;
const BAD_INPUT = 2;

export async function main(): Promise<void> {
  // A reader such as `head` may close the pipe early. The job and its files do not depend on being read.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

  try {
    await createProgram().parseAsync();
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : BAD_INPUT;
    } else if (error instanceof Interrupted) {
      process.stderr.write("Interrupted. Nothing was written.\n");
      // Dying of the signal itself tells a calling shell to stop its script too.
      process.kill(process.pid, error.signal);
    } else {
      const { code, message } = toFailure(error);
      tell("error", `${code === "internal" ? "Keelfit has a bug. " : ""}${message}`, code);
      process.exitCode = isUsersFault(code) ? BAD_INPUT : JOB_FAILED;
    }
  }
}
