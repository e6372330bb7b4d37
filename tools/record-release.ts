/**
 * Writes the fixtures that test/promises holds later builds to, from a built checkout of a release:
 *
 *     npx tsx tools/record-release.ts CHECKOUT [--models-only]
 *
 * With --models-only, for a commit of which only the model format was released, it skips models that the build refuses.
 */
import { cpSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { globSync } from "tinyglobby";
import { parse, stringify } from "yaml";
import { Build, FIXTURES, run, type Specs } from "../test/promises/build.ts";
import type { Facts } from "../test/promises/facts.ts";
import { recordModels } from "../test/promises/record/models.ts";
import { recordState } from "../test/promises/record/state.ts";
import { surveysOf } from "../test/promises/surveys/all.ts";

const { positionals, values } = parseArgs({ allowPositionals: true, options: { "models-only": { type: "boolean" } } });
if (positionals.length !== 1) throw new Error("Give the folder of a built checkout.");
const build = new Build(resolve(positionals[0]));
const commit = (await run("git", ["rev-parse", "--short=7", "HEAD"], build.root)).trim();
const folder = join(FIXTURES, "released", commit);

function write(name: string, yaml: string): void {
  writeFileSync(join(folder, `${name}.yaml`), `# Written by tools/record-release.ts, from ${commit}.\n${yaml}`);
}

/** Lists that fill their lines, where the library would give each item a line of its own. */
function compactly(facts: Facts): string {
  const scalar = (text: string): string =>
    /^[\w-][\w .=()/-]*\w$/.test(text) && parse(text) === text ? text : JSON.stringify(text);
  const lines: string[] = [];
  for (const [subject, list] of Object.entries(facts)) {
    lines.push(`${scalar(subject)}: [`);
    for (const [i, fact] of list.map(scalar).entries()) {
      const line = `${lines.pop()}${i > 0 ? "," : ""}`;
      lines.push(...(line.length + fact.length > 118 ? [line, `  ${fact}`] : [`${line}${i > 0 ? " " : ""}${fact}`]));
    }
    lines.push(`${lines.pop()}]`);
  }
  return `${lines.join("\n")}\n`;
}

await recordModels(build, commit, values["models-only"] === true);
if (!values["models-only"]) {
  await recordState(build);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  cpSync(join(build.root, "proto/keelfit/v1"), join(folder, "proto/keelfit/v1"), { recursive: true });
  const paths = globSync("{examples,deploy/jobs}/*.yaml", { cwd: build.root }).sort();
  const examples: Specs = Object.fromEntries(paths.map((path) => [path, parse(build.read(path)).spec]));
  write("examples", stringify(examples));
  for (const [name, survey] of Object.entries(surveysOf(build, examples, (...job) => build.train(...job)))) {
    write(name, compactly(await survey()));
  }
}
