/** What a build declares, which takes no job to find out. */
import { readFileSync } from "node:fs";
import { globSync } from "tinyglobby";
import { parse } from "yaml";
import { type Build, run } from "../build.ts";
import { type Facts, fieldsOf, valuesOf } from "../facts.ts";

interface Command {
  name: string;
  operands: { required: boolean; variadic: boolean }[];
  options: {
    long: string;
    required: boolean;
    mandatory: boolean;
    argChoices?: string[];
    defaultValue?: unknown;
    envVar?: string;
  }[];
}

/** One process gives every command, where --help would take one for each. */
const PRINT_COMMANDS = `
  process.env.KEELFIT_UNBUNDLED = "1";
  const { Command } = await import("commander");
  Command.prototype.parseAsync = async function () {
    const all = [this, ...this.commands];
    console.log(JSON.stringify(all.map((one) => ({ name: one.name(), operands: one.registeredArguments, options: one.options }))));
  };
  await import("./dist/cli/main.js");`;

export async function commands({ root }: Build): Promise<Facts> {
  const all: Command[] = JSON.parse(await run(process.execPath, ["--input-type=module", "-e", PRINT_COMMANDS], root));
  const factsOf = ({ operands, options }: Command): string[] => [
    `takes at least ${operands.filter(({ required }) => required).length}`,
    `takes at most ${operands.some(({ variadic }) => variadic) ? Infinity : operands.length}`,
    ...options.flatMap(({ long, required: takesValue, mandatory, argChoices = [], defaultValue, envVar }) => [
      takesValue ? `${long} VALUE` : long,
      ...(mandatory ? [] : [`${long} is optional`]),
      ...argChoices.map((choice) => `${long} may be ${choice}`),
      ...(defaultValue === undefined ? [] : valuesOf(defaultValue, long)),
      ...(envVar ? [`${long} is also ${envVar}`] : []),
    ]),
  ];
  return Object.fromEntries(all.map((command) => [command.name, factsOf(command)]));
}

/** Those that are read, and not just spoken of in a message. */
export function environment(build: Build): Facts {
  const readIn = (...patterns: string[]): string[] => [
    ...new Set(sourceOf(build, patterns).match(/(?<=\benv\.|\.env\("|environ\.get\(")KEELFIT_\w+/g)),
  ];
  return { node: readIn("dist/{cli,clients}/**/*.js").sort(), python: readIn(PYTHON).sort() };
}

export async function manifest(build: Build): Promise<Facts> {
  return fieldsOf(JSON.parse(await build.keelfit(["schema"], build.root)));
}

export function chart(build: Build): Facts {
  return {
    defaults: valuesOf(parse(build.read("helm/keelfit/values.yaml"))),
    ...fieldsOf(JSON.parse(build.read("helm/keelfit/values.schema.json"))),
  };
}

/** Its `spec` is generated from the manifest's schema. */
export function resource(build: Build): Facts {
  const { group, names, scope, versions } = parse(build.read("helm/keelfit/crds/trainingjobs.yaml")).spec;
  const { served, additionalPrinterColumns, schema } = versions.find(({ name }: { name: string }) => name === "v1");
  return {
    v1: valuesOf({ group, names, scope, served }),
    columns: additionalPrinterColumns.map(({ name, jsonPath }: Record<string, string>) => `${name} = ${jsonPath}`),
    ...fieldsOf(schema.openAPIV3Schema.properties.status, "status"),
  };
}

const PYTHON = "clients/python/src/keelfit/*.py";

/** From the source, so that `npm test` needs no Python. */
export function python(build: Build): Facts {
  const source = sourceOf(build, [PYTHON]).replace(/""".*?"""/gs, "");
  const exported = /^__all__ = \[(.*?)\]/ms.exec(source)?.[1].match(/\w+/g) ?? [];
  const factsOf = (name: string): string[] => {
    const [head = "", body = ""] =
      new RegExp(`^class ${name}\\b(.*)\\n((?: .*\\n|\\n)*)`, "m").exec(source)?.slice(1) ?? [];
    // Only a client makes what takes a connection.
    const methods = body.matchAll(/^ {4}def ((?:__)?[a-z]\w*|_repr_html_)\((?!self, connection)(.*?)\) ->/gms);
    return [
      ...(head.match(/\w+/g) ?? []).flatMap((base) => [`is ${base}`, ...factsOf(base)]),
      ...new Set(body.match(/(?<=^ {4})[a-z]\w*(?=: )|(?<=self\.)[a-z]\w*(?= = )/gm)),
      ...[...methods].flatMap(([, method, parameters]) => signatureOf(method, parameters)),
    ];
  };
  return { keelfit: [...exported], ...Object.fromEntries(exported.map((name) => [name, factsOf(name)])) };
}

function signatureOf(method: string, text: string): string[] {
  const parameters = text
    .replace(/\[(?:[^[\]]|\[[^\]]*\])*\]/g, "")
    .split(",")
    .map((parameter) => parameter.replace(/:[^=]*|\s/g, ""))
    .filter((parameter) => parameter !== "" && parameter !== "self");
  const positional = [...parameters, "*"].findIndex((parameter) => parameter.startsWith("*"));
  const named = parameters.filter((parameter) => !parameter.startsWith("*"));
  return [
    `${method} takes at least ${named.filter((parameter) => !parameter.includes("=")).length}`,
    ...named.flatMap((parameter, i) => [
      `${method}(${parameter.split("=")[0]})${i < positional ? ` at ${i + 1}` : ""}`,
      ...(parameter.includes("=") ? [`${method}(${parameter})`] : []),
    ]),
  ];
}

function sourceOf({ root }: Build, patterns: string[]): string {
  const paths = globSync(patterns, { cwd: root, absolute: true }).sort();
  return paths.map((path) => readFileSync(path, "utf8")).join("\n");
}
