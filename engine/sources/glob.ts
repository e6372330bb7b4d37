/** Globs, matched a folder at a time. A part of one that exists as it is written, such as `[2024]`, is no pattern. */
import type Picomatch from "picomatch";
import { isSystemError, withCommas } from "../errors.ts";
import { comparePaths, isBookkeeping } from "./file-names.ts";
import { childOf, type Store } from "./store.ts";

const SPECIAL = /[*?[{(\\]/;
const INNERMOST_CHOICE = /\{([^{}]*)\}/;
const MOST_CHOICES = 10_000;

export function isGlob(pattern: string): boolean {
  return SPECIAL.test(pattern);
}

/** The files and folders that match, in order. */
export async function matchesOf(
  store: Store,
  start: string,
  pattern: string,
  warn: (message: string) => void,
): Promise<string[]> {
  const { default: picomatch } = await import("picomatch");
  const matches = new Set<string>();
  const matchers = new Map<string, (name: string) => boolean>();
  const searched = new Set<string>();
  let choices = 0;

  const namesIn = (folder: string, prefix?: string): Promise<string[]> =>
    store.namesIn(folder, prefix).catch((error) => {
      if (!isSystemError(error) || error.code !== "EACCES") throw error;
      warn(`Did not look for matches in ${folder}, as permission is denied.`);
      return [];
    });

  const enter = async (path: string, rest: readonly string[]): Promise<void> => {
    if (rest.length === 0) matches.add(path);
    else if (await store.isFolder(path)) await search(path, rest);
  };

  const search = async (folder: string, parts: readonly string[]): Promise<void> => {
    // Links may lead in a circle, and several ** to one place in many ways.
    const visit = `${store.realPath(folder)}\0${parts.join("/")}`;
    if (searched.has(visit)) return;
    searched.add(visit);

    const [part, ...rest] = parts;
    if (part === "**") {
      const names = (await namesIn(folder)).filter((name) => !isBookkeeping(name));
      await search(folder, rest.length > 0 ? rest : ["*"]);
      for (const name of names) await enter(childOf(folder, name), parts);
      return;
    }
    const literal = childOf(folder, part);
    if (part !== "*" && (await store.isFolder(literal))) return enter(literal, rest);
    if (!isGlob(part)) {
      if (rest.length === 0 && (await namesIn(folder, part)).includes(part)) matches.add(literal);
      return;
    }
    const names = await namesIn(folder, part.slice(0, part.search(SPECIAL)).replace(/[+@!]$/, ""));
    if (rest.length === 0 && names.includes(part)) return enter(literal, rest);

    // A choice with a slash in it is several patterns.
    const whole = parts.join("/");
    const choice = part.split("{").length > part.split("}").length && INNERMOST_CHOICE.exec(whole);
    if (choice) {
      for (const option of choice[1].split(",")) {
        if (++choices > MOST_CHOICES) throw new Error(`it has more than ${withCommas(MOST_CHOICES)} choices`);
        const chosen = whole.slice(0, choice.index) + option + whole.slice(choice.index + choice[0].length);
        if (/^\/|(^|\/)\.\.(\/|$)/.test(chosen)) throw new Error("a choice in it leaves its folder, so list each path");
        const steps = chosen.split("/").filter((step) => step !== "" && step !== ".");
        await enter(folder, steps);
      }
      return;
    }
    const isMatch = matchers.get(part) ?? matcherOf(part, picomatch);
    matchers.set(part, isMatch);
    for (const name of names.filter(isMatch)) await enter(childOf(folder, name), rest);
  };

  // Up to its first special character, a pattern needs no listing, for which there may be no permission.
  const parts = pattern.split("/");
  const fixed = parts.splice(0, Math.min(parts.length - 1, [...parts, "*"].findIndex(isGlob)));
  await enter(fixed.reduce(childOf, start), parts);
  return [...matches].sort(comparePaths);
}

function matcherOf(part: string, picomatch: typeof Picomatch): (name: string) => boolean {
  // Parentheses that hold no choice are those of a name such as "sales (1).csv".
  const escaped = part.replace(/(?<![?*+@!\\])\(([^()|]*)\)/g, "\\($1\\)");
  const isMatch = picomatch(escaped, { nonegate: true, posix: true });
  const namesBookkeeping = part.split(/[{,(|]/).some(isBookkeeping);
  return (name) => isMatch(name) && (namesBookkeeping || !isBookkeeping(name));
}
