/**
 * Finds a value among the levels of training, even after another tool has spelled it anew: pandas writes 020 as 20,
 * 3 as 3.0 and TRUE as True. A spelling is matched only if just one level could have become it.
 */

import type { TextColumn } from "../columns/column.ts";
import { shortFloat } from "../columns/floats.ts";
import { parseMoment } from "../sources/dates.ts";
import { escapedBytes } from "../sources/typed-values.ts";
import type { Levels } from "./examples.ts";
import { UNSEEN } from "./examples.ts";

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** As a program writes a number, with no zero that it does not need but that of 3.0. */
const PRINTED_NUMBER = /^-?(0|[1-9]\d*)(\.0|\.\d*[1-9])?(e[+-]\d+)?$/;

export class LevelFinder {
  readonly #exact: Map<string, number>;
  /** UNSEEN for a value that several levels have. */
  #byValue?: Map<string, number>;

  constructor(private readonly levels: readonly string[]) {
    this.#exact = new Map(levels.map((level, number) => [level, number]));
  }

  /** The level's number, or UNSEEN. */
  find(text: string | null): number {
    return text === null ? UNSEEN : (this.#exact.get(text) ?? this.#respelled(text));
  }

  #respelled(text: string): number {
    if (NUMBER.test(text) && !PRINTED_NUMBER.test(text)) return UNSEEN;
    if (!this.#byValue) {
      this.#byValue = new Map();
      for (const [number, level] of this.levels.entries()) {
        for (const value of new Set([meaningOf(level), ...formerMeaningsOf(level)])) {
          this.#byValue.set(value, this.#byValue.has(value) ? UNSEEN : number);
        }
      }
    }
    return this.#byValue.get(meaningOf(text)) ?? this.#exact.get(escapedBytes(Buffer.from(text))) ?? UNSEEN;
  }
}

/** One text for all the spellings of a value. Digits beyond 2^53 have lost some, if a tool took them for a number. */
function meaningOf(spelling: string): string {
  const text = spelling.trim().normalize("NFC");
  if (NUMBER.test(text)) return Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER ? String(Number(text)) : text;
  if (/^(true|false)$/i.test(text)) return text.toLowerCase();
  if (/^[[{]/.test(text)) return text.replace(/("(?:[^"\\]|\\.)*")|\s+|(?<=\d)\.0(?![\de])/g, "$1");
  const moment = /^\d{4}-/.test(text) ? parseMoment(text) : undefined;
  return moment ? `\0${moment.microseconds}` : text;
}

/** Stored models may spell a 32-bit 0.1 as 0.10000000149011612, as they may spell bytes with escapes. */
function formerMeaningsOf(level: string): string[] {
  return NUMBER.test(level) && Math.fround(Number(level)) === Number(level) && level.length > 12
    ? [String(shortFloat(Number(level)))]
    : [];
}

/** A thread decodes a schema once, so it indexes each list of levels once. */
const finders = new WeakMap<readonly string[], LevelFinder>();

export function finderOf(levels: readonly string[]): LevelFinder {
  const finder = finders.get(levels) ?? new LevelFinder(levels);
  finders.set(levels, finder);
  return finder;
}

export function numbered({ codes, values }: TextColumn, known: readonly string[]): Levels {
  const finder = finderOf(known);
  return { codes, levels: Int32Array.from(values, (level) => finder.find(level)) };
}
