/** `--set PATH=YAML`: edits to a document before it is validated. */
import { parseDocument } from "yaml";
import { causeOf, KeelfitError, quote } from "../errors.ts";
import { keepingVersions } from "./yaml.ts";

type Container = Record<string, unknown>;

export function isContainer(value: unknown): value is Container {
  return typeof value === "object" && value !== null;
}

/** Mappings from users' own names, which may have dots, to single values. All of a path below one is one key. */
const NAMED_BY_USERS =
  /^((?:data|testData)(?:\.join)?\.columns|cluster\.pod\.(?:nodeSelector|labels|annotations))(?:\.|(?=\[))(.+)$/s;

function keysOf(path: string): string[] {
  const [, mapping, name] = NAMED_BY_USERS.exec(path) ?? [];
  if (mapping === undefined) return path.replace(/\[(\d+)\]/g, ".$1").split(".");
  const quoted = /^(?:\[(["']?)(.*)\1\]|(["'])(.*)\3)$/s.exec(name);
  const isBracketed = quoted?.[2] !== undefined && path[mapping.length] === "[";
  return [...mapping.split("."), (isBracketed ? quoted[2] : quoted?.[4]) ?? name.replaceAll("\\.", ".")];
}

/** Sets `a.b[0].c=value` below `root`, making mappings on the way. `null` removes the field. */
export function applyOverride(root: Container, override: string): void {
  const refuse = (reason: string): KeelfitError => new KeelfitError("usage", `--set ${quote(override)}: ${reason}`);
  const [, path, yaml] = /^((?:(?<=^|[.[])(?:"[^"]*"|'[^']*')(?=[.\]=])|[^=])+)=(.*)$/s.exec(override) ?? [];
  if (path === undefined) throw refuse("write it as PATH=VALUE, such as split.seed=7.");
  const keys = keysOf(path.trim().replace(/^spec\./, ""));
  if (keys.some((key) => key === "" || key === "__proto__")) throw refuse("that is not a path to a field.");
  let value: unknown;
  try {
    value =
      keys.at(-1) === "version" && /^\s*-?\d+\s*$/.test(yaml) ? yaml.trim() : keepingVersions(parseDocument(yaml));
  } catch (error) {
    throw refuse(`the value is not YAML. ${causeOf(error).split("\n")[0].replace(/:$/, ".")}`);
  }

  let container = root;
  for (const [depth, key] of keys.entries()) {
    if (Array.isArray(container) && !(/^\d+$/.test(key) && Number(key) <= container.length)) {
      throw refuse(
        `${keys.slice(0, depth).join(".")} is a list, so a position from 0 to ${container.length} comes next.`,
      );
    }
    if (depth < keys.length - 1) {
      if (!Object.hasOwn(container, key) || !isContainer(container[key])) {
        if (value === null) return;
        container[key] = {};
      }
      container = container[key] as Container;
    } else if (value === null && Array.isArray(container)) {
      container.splice(Number(key), 1);
    } else if (value === null) {
      delete container[key];
    } else {
      container[key] = value;
    }
  }
}
