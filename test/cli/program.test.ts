import { expect, test } from "vitest";
import { createProgram } from "../../cli/program.ts";
import { keelfit } from "../support/jobs.ts";

function helpOf(name: string): string {
  let written = "";
  const program = createProgram();
  for (const command of program.commands) command.configureOutput({ writeOut: (text) => (written += text) });
  expect(() => program.parse([name, "--help"], { from: "user" })).toThrow("outputHelp");
  return written;
}

test("every command's help has an example of it", async () => {
  const listed = (await keelfit(["--help"])).stdout.split("Commands:")[1];
  const commands = [...listed.matchAll(/^ {2}(\w+) /gm)].map(([, name]) => name);
  expect(commands.length).toBeGreaterThan(20);
  for (const command of commands.filter((name) => name !== "help")) {
    expect(helpOf(command)).toMatch(new RegExp(`Examples?:\\n  keelfit ${command}\\b`));
  }
});
