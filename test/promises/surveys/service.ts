/**
 * What a coordinator on a released state folder answers to a program, to the commands and over HTTP. It has no
 * machines, so no job moves on between one question and the next.
 */
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  type Build,
  FIXTURES,
  INPUTS,
  inScratch,
  manifestOf,
  PROJECT,
  readSpecs,
  run,
  type Service,
} from "../build.ts";
import { type Facts, shapeOf, valuesOf } from "../facts.ts";

const COMMANDS = [
  "submit succeeded.yaml --wait --out fetched",
  "submit suspended.yaml",
  "list",
  "status failed",
  "watch succeeded",
  "logs failed",
  "download succeeded --out fetched",
  "resize queued --max-cores 2",
  "suspend queued",
  "resume queued",
  "cancel queued",
  "delete queued",
];
const JOB_ROUTES = ["/api/jobs", "/api/jobs/succeeded", "/jobs/succeeded", "/jobs/succeeded/report.html"];

export function service(build: Build): Promise<Facts> {
  return inScratch(async (folder) => {
    cpSync(join(FIXTURES, "state/v1"), join(folder, "state"), { recursive: true });
    for (const [name, spec] of Object.entries(readSpecs(join(INPUTS, "jobs.yaml")))) {
      writeFileSync(join(folder, `${name}.yaml`), manifestOf(name, spec));
    }
    await compileProgram(build, folder);

    return build.serving(folder, ["--launcher", "external"], async (served) => {
      const facts: Facts = { "keelfit coordinator": shapeOf(served.said) };
      const { values, shapes } = JSON.parse(await run(process.execPath, ["program.mjs"], folder, served.env));
      for (const [name, value] of Object.entries(values)) facts[name] = valuesOf(value);
      for (const [name, value] of Object.entries(shapes)) facts[name] = shapeOf(value);
      const commands = Object.fromEntries(COMMANDS.map((line) => [`keelfit ${line}`, line.split(" ")]));
      const printed = await build.results(commands, folder, served.env);
      for (const [name, result] of Object.entries(printed)) facts[name] = shapeOf(result);
      for (const path of ["/", "/healthz", "/readyz", "/metrics", ...JOB_ROUTES]) {
        facts[`GET ${path}`] = await answerTo(path, served);
      }
      return facts;
    });
  });
}

/** The compiler holds the package's types to what the program asks of them. */
async function compileProgram({ root }: Build, folder: string): Promise<void> {
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(root, join(folder, "node_modules/keelfit"));
  for (const name of ["@types", "apache-arrow"]) {
    symlinkSync(join(PROJECT, "node_modules", name), join(folder, "node_modules", name));
  }
  cpSync(join(INPUTS, "program.mts"), join(folder, "program.mts"));
  const flags = "--strict --skipLibCheck --module nodenext --target es2022 --types node program.mts";
  await run(join(PROJECT, "node_modules/.bin/tsc"), flags.split(" "), folder);
}

async function answerTo(path: string, { said, env }: Service): Promise<string[]> {
  const get = (headers = {}): Promise<Response> => fetch(`http://${said.httpAddress}${path}`, { headers });
  const [stranger, response] = [await get(), await get({ authorization: `Bearer ${env.KEELFIT_TOKEN}` })];
  const [type, body] = [response.headers.get("content-type")?.split(";")[0], await response.text()];
  return [
    `${response.status} ${type}`,
    `${stranger.status} with no token`,
    ...(type === "application/json" ? shapeOf(JSON.parse(body)) : []),
    ...new Set(body.match(/(?<=^# TYPE )keelfit_.*|^keelfit_\S+/gm)),
  ];
}
