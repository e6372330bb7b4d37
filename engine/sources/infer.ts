/** One type for each column, right for all the data, and what the user should hear about it. Pure functions. */
import type { ColumnType } from "../columns/column.ts";
import { formatValue } from "../columns/column.ts";
import type { Shape } from "../columns/shape.ts";
import { KeelfitError, listOf, quote } from "../errors.ts";
import { hasDoubtfulMark, isSheetError } from "./cells.ts";
import { parseMoment } from "./dates.ts";
import { dateOrderOf, type Evidence, type Kind, MOST_WORDS, type Sighting } from "./evidence.ts";
import type { ColumnNeed, ReadsAs, TypedNeed } from "./types.ts";

const NUMBERS: Kind[] = ["integer", "double", "digits", "hugeDigits"];
const TIMES: Kind[] = ["date", "timestamp"];
const SHORT_TIMES: Kind[] = ["shortDate", "shortTimestamp"];
/** With fewer different numbers, the words among them may well be levels too. */
const MANY_NUMBERS = 20;

function holdsOnly({ kinds }: Evidence, ...allowed: Kind[]): boolean {
  return [...kinds].every((kind) => kind === "nullWord" || allowed.includes(kind));
}

export function inferType(evidence: Evidence, { uses }: ColumnNeed): Pick<TypedNeed, "type" | "shape" | "isJson"> {
  const { kinds, origins, dateOrders } = evidence;
  const only = (...allowed: Kind[]): boolean => holdsOnly(evidence, ...allowed);
  const [numeric, isInSql] = [uses.has("number"), uses.has("expression")];
  const text = (shape?: Shape) => ({
    ...(typeof shape === "object" && origins.has("json") && { isJson: true }),
    type: "string" as const,
    shape: isInSql || typeof shape === "object" ? shape : undefined,
  });

  const orders = uses.has("time") && !numeric;
  const isText = origins.has("typedText") || SHORT_TIMES.some((kind) => kinds.has(kind));
  if (orders && isText && !only() && only(...TIMES, ...SHORT_TIMES) && (!dateOrders || dateOrders.length === 1)) {
    return { type: "string", shape: "timestamp" };
  }
  if (!numeric && origins.has("typedText")) return text(evidence.shape);
  if (!numeric && origins.has("digits")) return text(only("integer", "digits") ? "digits" : numberShape(evidence));
  // JSON has no way but quotes to write a date.
  const isQuoted = origins.has("quoted") && origins.size === 1 && (only() || !only(...TIMES));
  if (!numeric && (isQuoted || evidence.shape)) return text(evidence.shape ?? numberShape(evidence));
  // A column with no values at all is most harmless as numbers. Nothing but "NA" may well be Namibia.
  if (only()) return { type: kinds.size === 0 || numeric || isInSql ? "double" : "string" };
  const bits: Kind[] = kinds.has("boolean") && !evidence.hasNonBits ? ["integer", "double"] : [];
  if (only("boolean", ...bits) || (numeric && only("boolean", "yesOrNo", ...bits))) return { type: "boolean" };
  if (only(...TIMES))
    return !dateOrders || dateOrders.length === 1 ? { type: only("date") ? "date" : "timestamp" } : text();
  if (numeric && only(...TIMES, ...SHORT_TIMES)) return text();
  // Only SQL and levels can tell an integer from a double.
  if (only("integer") && [...uses].some((use) => use !== "number" && use !== "presence")) return { type: "integer" };
  if (numeric && isInSql && kinds.has("amount")) return text("double");
  // In a column that must be numeric, a word is a bad value, and is reported with its line.
  return only("integer", "double") || numeric ? { type: "double" } : text();
}

/** What the text is to SQL that can only take it for a number. */
function numberShape(evidence: Evidence): Shape | undefined {
  if (holdsOnly(evidence)) return undefined;
  if (holdsOnly(evidence, "boolean")) return "boolean";
  if (holdsOnly(evidence, "integer")) return "integer";
  return holdsOnly(evidence, "integer", "double") || (evidence.origins.has("digits") && holdsOnly(evidence, ...NUMBERS))
    ? "double"
    : undefined;
}

/** The one level that pandas would turn into an empty cell, where an empty cell can stand for nothing else. */
export function nullLevelOf({ nullLike }: Evidence): string | undefined {
  return (nullLike.size === 1 && [...nullLike][0]) || undefined;
}

/** A word that is most likely a slip, in a column that would otherwise not be text. */
export function strayWordOf(evidence: Evidence): Sighting | undefined {
  const { words, numbers, kinds } = evidence;
  const isMostlyNumbers =
    numbers >= MANY_NUMBERS && words.length <= MOST_WORDS && holdsOnly(evidence, ...NUMBERS, "amount", "text");
  return kinds.size > 1
    ? (words.find(({ value }) => isSheetError(value)) ?? (isMostlyNumbers ? words[0] : undefined))
    : undefined;
}

/** For a text column: the options that would make it the numbers or dates that it shows. */
export function readsAsOf(evidence: Evidence): ReadsAs | undefined {
  const { kinds, words, dateOrders, signs, origins } = evidence;
  if (words.length > MOST_WORDS || !words.every(({ value }) => isSheetError(value)) || evidence.shape) return undefined;
  const has = (...some: Kind[]): boolean => some.some((kind) => kinds.has(kind));
  const only = (...allowed: Kind[]): boolean => holdsOnly(evidence, "text", ...allowed);
  const nullValues = words.map(({ value }) => value);
  if (has("amount") && only("integer", "double", "amount")) {
    return [...signs.keys()].filter(Boolean).length > 1 ? undefined : { type: "double", nullValues };
  }
  if (has(...SHORT_TIMES) && only(...TIMES, ...SHORT_TIMES) && (!dateOrders || dateOrders.length === 1)) {
    return {
      type: has("timestamp", "shortTimestamp") ? "timestamp" : "date",
      nullValues,
      dateOrder: dateOrderOf(evidence),
    };
  }
  // JSON's quotes, or a workbook's cells of text.
  if (origins.has("quoted") && has("integer", "double") && only("integer", "double")) {
    return { type: has("double") ? "double" : "integer", nullValues };
  }
  const isOneKind = only("integer", "double") || only(...TIMES) || only("boolean");
  return words.length > 0 && !only() && isOneKind ? { nullValues } : undefined;
}

/**
 * Why a column that looks like numbers or dates is text, as a clause. `isDoubt` says that an option would settle it.
 * @param strayPlace Where its `strayWordOf` is.
 */
export function whyTextOf(evidence: Evidence, strayPlace?: string): { why: string; isDoubt: boolean } | undefined {
  const { kinds, firstText, dateOrders, origins, numbers } = evidence;
  const stray = strayWordOf(evidence);
  if (stray) {
    const remedy = "(if that means null, list it under data.nullValues)";
    return { why: `${strayPlace ?? stray.file} holds ${quote(stray.value)} ${remedy}`, isDoubt: true };
  }
  if (origins.has("typedText") && origins.has("typed")) {
    return { why: "some files store it as text, and others do not (data.columns can give it one type)", isDoubt: true };
  }
  if (!firstText) {
    const types = listOf([...kinds].filter((kind) => kind !== "nullWord"));
    return kinds.size > 1 && origins.has("typed")
      ? { why: `its files give it different types: ${types}`, isDoubt: true }
      : undefined;
  }
  const example = quote(firstText.value);
  if (holdsOnly(evidence, ...TIMES, ...SHORT_TIMES)) {
    const problem =
      dateOrders?.length === 0
        ? "some with the day first and some with the month"
        : dateOrders?.length === 2
          ? "and data.dateOrder does not say whether dmy or mdy"
          : "whose two-digit years make them dates only under data.columns";
    return { why: `it holds dates such as ${example}, ${problem}`, isDoubt: dateOrders?.length === 2 };
  }
  const doubtful = evidence.words.slice(0, 1).find(({ value }) => hasDoubtfulMark(value));
  if (doubtful) {
    const mark = doubtful.value.includes(",") ? "comma" : "point";
    return {
      why: `${doubtful.file} holds ${quote(doubtful.value)} in it, and data.decimalSeparator does not say what its ${mark} is`,
      isDoubt: true,
    };
  }
  if (kinds.has("amount") && holdsOnly(evidence, ...NUMBERS, "amount")) {
    return {
      why: `it holds amounts such as ${example}, which are numbers only in features.numeric or under data.columns`,
      isDoubt: false,
    };
  }
  const hasNumbers = numbers > 0 || kinds.has("digits");
  return hasNumbers && !origins.has("typedText")
    ? { why: `${firstText.file} holds ${example} in it`, isDoubt: false }
    : undefined;
}

/** A comma between cells says nothing of €2.530, where no amount shows what its marks are. */
export function assertMarksPlain({ marks, signs }: Evidence, { name, type, shape, uses }: TypedNeed): void {
  const doubtful =
    marks.get("pointOrGroup") ?? (marks.has("comma") || signs.has("%") ? marks.get("commaOrGroup") : undefined);
  const isNumber = type === "double" || type === "integer" || (shape === "double" && uses.has("number"));
  if (!isNumber || doubtful === undefined || (marks.has("point") && !marks.has("comma"))) return;
  const problem = `Column ${quote(name)} holds ${quote(doubtful)}, whose mark may set off thousands or a fraction`;
  throw new KeelfitError("data", `${problem}. Set data.decimalSeparator to "," or to ".".`);
}

/** What may be misread in a column that has this type. It refuses numbers that are in different units. */
export function cautionsFor(evidence: Evidence, { name, type, shape, uses, dateOrder }: TypedNeed): string[] {
  const { signs, kinds, firstText, zone } = evidence;
  const cautions: string[] = [];
  const isNumber = (of: ColumnType | Shape | undefined): boolean => of === "double" || of === "integer";
  if ((isNumber(type) || (isNumber(shape) && uses.has("number"))) && signs.size > 1) {
    const signed = [...signs].filter(([sign]) => sign !== "").map(([, value]) => quote(value));
    if (signed.length > 1) {
      const problem = `Column ${quote(name)} holds numbers in different units, such as ${signed[0]} and ${signed[1]}`;
      throw new KeelfitError("data", `${problem}. Bring them to one in a derive step, where they are text.`);
    }
    if (signs.has("%")) {
      const both = `${signed[0]} and ${quote(signs.get("") ?? "")}`;
      cautions.push(
        `Column ${quote(name)} holds both ${both}. The sign is dropped, so 5% is read as 5, and not as 0.05.`,
      );
    }
  }
  const moment = firstText && SHORT_TIMES.some((kind) => kinds.has(kind)) && parseMoment(firstText.value, dateOrder);
  if (moment && (type === "date" || type === "timestamp")) {
    const read = `${quote(firstText.value)} as ${formatValue("timestamp", moment.microseconds)?.slice(0, 10)}`;
    cautions.push(
      `Column ${quote(name)} has two-digit years, which are read as 1969 to 2068: ${read}. If that is wrong, as for dates of birth or where the year comes first, derive the dates from the text with strptime.`,
    );
  }
  if (type === "timestamp" && zone && !/^((Etc\/)?(UTC|GMT)|Z|[+-]00:?00)$/i.test(zone) && uses.has("expression")) {
    const local = `hour(timezone('${/^[+-]/.test(zone) ? "Area/City" : zone}', timezone('UTC', ${name})))`;
    cautions.push(
      `Column ${quote(name)} is in the zone ${zone}, but SQL sees it in UTC, as in hour(${name}). The local hour is ${local}.`,
    );
  }
  return cautions;
}
