/** The functions and casts of DuckDB that PostgreSQL and Spark can match, value for value. */
import { type Dialect, doubleIn } from "./dialects.ts";
import { alike, nameOfType, refuse, type SqlType, type Typed, truth, widened } from "./typed.ts";

export interface Setting {
  readonly dialect: Dialect;
  readonly isSpark: boolean;
  /** If so, a last bit may decide a split. */
  readonly hasTrees: boolean;
  /** SQL that fails the query. */
  fail(value: Typed, type: SqlType): string;
  /** SQL for where DuckDB's own function would fail. */
  outOfDomain(value: Typed, type: SqlType): string;
}

type Builtin = (setting: Setting, ...args: Typed[]) => Typed;

/** Spark rounds a long product of decimals to so many places. */
const MOST_SCALE = 6;
/** Those that DuckDB's trim takes off. */
const SPACES = " \u00a0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u202f\u205f\u3000";
const INTEGER_BITS: Record<string, number> = { TINYINT: 8, SMALLINT: 16, INTEGER: 32, BIGINT: 64 };

const double = (sql: string): Typed => ({ sql, type: "double" });
const integer = (sql: string): Typed => ({ sql: `CAST(${sql} AS BIGINT)`, type: "integer" });
const string = (sql: string): Typed => ({ sql, type: "string" });
const as = ({ dialect }: Setting, given: Typed, type: SqlType): string => widened(dialect, given, type).sql;

function whole({ value, type }: Typed, least: number): number {
  return type === "integer" && Number(value) >= least
    ? Number(value)
    : refuse(`a count that is not a number from ${least} up`);
}

function written({ value }: Typed): string {
  return typeof value === "string" ? value : refuse("a pattern or a unit that is not written out");
}

function arithmetic(symbol: "+" | "-" | "*"): Builtin {
  return (setting, left, right) => {
    if (!right)
      return symbol === "+" ? left : arithmetic("*")(setting, { sql: "(-1)", type: "integer", value: -1 }, left);
    if (left.type === "date" && right.type === "date" && symbol === "-") return daysBetween(setting, right, left);
    if (left.type === "date" && right.type === "integer" && symbol !== "*")
      return { sql: `(${left.sql} ${symbol} CAST(${right.sql} AS INTEGER))`, type: "date" };
    const both = alike(setting.dialect, [left, right]);
    const scale = symbol === "*" ? (left.scale ?? 0) + (right.scale ?? 0) : both.scale;
    if (!["integer", "decimal", "double"].includes(both.type)) refuse(`${symbol} on a ${both.type}`);
    if (both.type === "decimal" && setting.isSpark && scale > MOST_SCALE)
      refuse(`decimals of over ${MOST_SCALE} places`);
    return { sql: `(${both[0].sql} ${symbol} ${both[1].sql})`, type: both.type, scale };
  };
}

const divide: Builtin = (setting, left, right) => {
  const [above, below] = [as(setting, left, "double"), as(setting, right, "double")];
  if (right.value) return double(`(${above} / ${below})`);
  return double(
    `CASE WHEN ${below} = 0 THEN ${above} * ${doubleIn(setting.dialect, Infinity)} ELSE ${above} / ${below} END`,
  );
};

function ofIntegers(symbolIn: (setting: Setting) => string): Builtin {
  return (setting, left, right) =>
    integer(`${as(setting, left, "integer")} ${symbolIn(setting)} NULLIF(${as(setting, right, "integer")}, 0)`);
}

/** Halves go to the even side. */
function nearest({ isSpark }: Setting, x: string): string {
  return `${isSpark ? "rint" : "round"}(${x})`;
}

/** Spark's own floor and ceil give integers, and so 0 for NaN. */
function toWhole(symbol: "<" | ">", step: "+" | "-"): Builtin {
  return (setting, given) => {
    const x = as(setting, given, "double");
    const near = nearest(setting, x);
    return double(`CASE WHEN ${near} ${symbol} ${x} THEN ${near} ${step} 1 ELSE ${near} END`);
  };
}

const round: Builtin = (setting, given, digits) => {
  const places = digits ? whole(digits, 0) : 0;
  if (given.type === "integer") return given;
  if (given.type === "decimal") return { sql: `round(${given.sql}, ${places})`, type: "decimal", scale: places };
  const scale = setting.dialect.double(10 ** places);
  const x = `(${as(setting, given, "double")} * ${scale})`;
  const near = nearest(setting, x);
  return double(`(CASE WHEN abs(${x} - ${near}) = 0.5 THEN ${x} + sign(${x}) / 2 ELSE ${near} END / ${scale})`);
};

function onDomain(name: string, outside: "< 0" | "<= 0"): Builtin {
  return (setting, given, base) => {
    if (base) refuse("a logarithm to a given base");
    const x = as(setting, given, "double");
    return double(`CASE WHEN ${x} ${outside} THEN ${setting.outOfDomain(given, "double")} ELSE ${name}(${x}) END`);
  };
}

function wave(name: string): Builtin {
  return (setting, given) => {
    if (setting.hasTrees) refuse(`${name}, whose last bit a tree may split on (the step cyclic has no such limit)`);
    return double(`${name}(${as(setting, given, "double")})`);
  };
}

const power: Builtin = (setting, base, exponent) =>
  double(`power(${as(setting, base, "double")}, ${whole(exponent, 0)})`);

function extreme(name: string): Builtin {
  return ({ dialect }, ...args) => {
    const all = alike(dialect, args);
    if (all.type === "string") refuse(`${name} of text`);
    return args.length === 1
      ? all[0]
      : { sql: `${name}(${all.map(({ sql }) => sql).join(", ")})`, type: all.type, scale: all.scale };
  };
}

function textOf({ dialect }: Setting, given: Typed): string {
  if (!["string", "integer", "boolean", "null"].includes(given.type)) refuse(`a ${given.type} as text`);
  return given.type === "string" ? given.sql : `CAST(${given.sql} AS ${dialect.types.string})`;
}

/** Beyond ASCII, each system has its own rules of case. */
function inCase(name: "lower" | "upper"): Builtin {
  return (setting, given) => {
    const text = as(setting, given, "string");
    const changed = `${name}(${text}${setting.isSpark ? "" : ' COLLATE "C"'})${setting.isSpark ? "" : ' COLLATE "default"'}`;
    return string(
      `CASE WHEN octet_length(${text}) > length(${text}) THEN ${setting.fail(given, "string")} ELSE ${changed} END`,
    );
  };
}

function trimming(side: string): Builtin {
  return (setting, text, characters) =>
    string(
      `trim(${side} ${setting.dialect.text(characters ? written(characters) : SPACES)} FROM ${as(setting, text, "string")})`,
    );
}

function like(negation: string, patternOf: (given: string) => string): Builtin {
  return (setting, text, pattern) =>
    truth(
      `${as(setting, text, "string")} ${negation}LIKE ${setting.dialect.text(patternOf(written(pattern)))} ESCAPE '!'`,
    );
}

const asPattern = (pattern: string): string => pattern.replaceAll("!", "!!");
const asText = (text: string): string => text.replace(/[!%_]/g, "!$&");

const substring: Builtin = (setting, text, start, count) =>
  string(`substr(${as(setting, text, "string")}, ${whole(start, 1)}${count ? `, ${whole(count, 0)}` : ""})`);

function daysBetween(setting: Setting, from: Typed, to: Typed): Typed {
  const [first, last] = [from, to].map((time) => `CAST(${as(setting, time, "timestamp")} AS DATE)`);
  return integer(setting.isSpark ? `datediff(${last}, ${first})` : `${last} - ${first}`);
}

/** Each is PostgreSQL's field, and Spark's function of `#`. */
const DATE_PARTS: Record<string, readonly [string, string]> = {
  year: ["year", "year(#)"],
  quarter: ["quarter", "quarter(#)"],
  month: ["month", "month(#)"],
  week: ["week", "weekofyear(#)"],
  day: ["day", "day(#)"],
  dayofmonth: ["day", "day(#)"],
  dayofweek: ["dow", "dayofweek(#) - 1"],
  dow: ["dow", "dayofweek(#) - 1"],
  isodow: ["isodow", "weekday(#) + 1"],
  dayofyear: ["doy", "dayofyear(#)"],
  doy: ["doy", "dayofyear(#)"],
  hour: ["hour", "hour(#)"],
  minute: ["minute", "minute(#)"],
  second: ["second", "second(#)"],
  epoch: ["epoch", "CAST(# - TIMESTAMP_NTZ '1970-01-01' AS DECIMAL(20, 6))"],
};

function datePart(setting: Setting, unit: string, given: Typed): Typed {
  const [field, inSpark] = Object.hasOwn(DATE_PARTS, unit) ? DATE_PARTS[unit] : refuse(`the date part ${unit}`);
  const time = as(setting, given, "timestamp");
  const part = setting.isSpark ? inSpark.replace("#", () => time) : `extract(${field} FROM ${time})`;
  if (unit === "epoch") return double(`CAST(${part} AS ${setting.dialect.types.double})`);
  return integer(unit === "second" ? `floor(${part})` : part);
}

/** @param first The part's value for the first name. */
function named(unit: string, first: number, names: string): Builtin {
  const whens = names.split(" ").map((name, at) => `WHEN ${first + at} THEN '${name}'`);
  return (setting, time) => string(`CASE ${datePart(setting, unit, time).sql} ${whens.join(" ")} END`);
}

const byUnit: Builtin = (setting, unit, time) => datePart(setting, written(unit).toLowerCase(), time);
const dateDiff: Builtin = (setting, unit, from, to) =>
  /^days?$/i.test(written(unit)) ? daysBetween(setting, from, to) : refuse("date_diff in other units than days");

export const FUNCTIONS: Readonly<Record<string, Builtin>> = {
  "+": arithmetic("+"),
  "-": arithmetic("-"),
  "*": arithmetic("*"),
  "/": divide,
  "//": ofIntegers(({ isSpark }) => (isSpark ? "DIV" : "/")),
  "%": ofIntegers(() => "%"),
  ...{ "**": power, "^": power, pow: power, power },
  abs: (_, { sql, type, scale }) => ({ sql: `abs(${sql})`, type, scale }),
  floor: toWhole(">", "-"),
  ...{ ceil: toWhole("<", "+"), ceiling: toWhole("<", "+") },
  round,
  sqrt: onDomain("sqrt", "< 0"),
  ...{ ln: onDomain("ln", "<= 0"), log: onDomain("log10", "<= 0"), log10: onDomain("log10", "<= 0") },
  exp: (setting, x) => double(setting.dialect.exp(as(setting, x, "double"))),
  ...{ sin: wave("sin"), cos: wave("cos"), pi: ({ dialect }) => double(dialect.double(Math.PI)) },
  ...{ greatest: extreme("greatest"), least: extreme("least") },
  nullif({ dialect }, left, right) {
    const [first, second] = alike(dialect, [left, right]);
    return {
      sql: `CASE WHEN ${first.sql} = ${second.sql} THEN NULL ELSE ${left.sql} END`,
      type: left.type,
      scale: left.scale,
    };
  },

  "||": (setting, left, right) => string(`(${textOf(setting, left)} || ${textOf(setting, right)})`),
  concat: (setting, ...args) => string(`(${args.map((arg) => `coalesce(${textOf(setting, arg)}, '')`).join(" || ")})`),
  length: (setting, text) => integer(`length(${as(setting, text, "string")})`),
  len: (setting, text) => FUNCTIONS.length(setting, text),
  ...{ lower: inCase("lower"), upper: inCase("upper") },
  ...{ trim: trimming("BOTH"), ltrim: trimming("LEADING"), rtrim: trimming("TRAILING") },
  ...{ substring, substr: substring },
  left: (setting, text, count) => string(`left(${as(setting, text, "string")}, ${whole(count, 0)})`),
  right: (setting, text, count) => string(`right(${as(setting, text, "string")}, ${whole(count, 0)})`),
  replace: (setting, ...args) => string(`replace(${args.map((arg) => as(setting, arg, "string")).join(", ")})`),
  split_part(setting, text, separator, position) {
    if (written(separator) === "") refuse("split_part with no separator");
    return string(`split_part(${as(setting, text, "string")}, ${separator.sql}, ${whole(position, 1)})`);
  },
  ...{ "~~": like("", asPattern), "!~~": like("NOT ", asPattern) },
  contains: like("", (text) => `%${asText(text)}%`),
  starts_with: like("", (text) => `${asText(text)}%`),
  ends_with: like("", (text) => `%${asText(text)}`),

  ...Object.fromEntries(
    Object.keys(DATE_PARTS).map((unit): [string, Builtin] => [unit, (setting, time) => datePart(setting, unit, time)]),
  ),
  dayname: named("dow", 0, "Sunday Monday Tuesday Wednesday Thursday Friday Saturday"),
  monthname: named("month", 1, "January February March April May June July August September October November December"),
  ...{ date_part: byUnit, datepart: byUnit, date_diff: dateDiff, datediff: dateDiff },
};

/** @param target DuckDB's name of the type. */
export function castOf(setting: Setting, given: Typed, target: string): Typed {
  const { dialect } = setting;
  if (target === "VARCHAR") return string(textOf(setting, given));
  if (target === "DATE" && given.type === "timestamp") return { sql: `CAST(${given.sql} AS DATE)`, type: "date" };
  if (target === "BOOLEAN" && given.type === "integer") return truth(`${given.sql} <> 0`);
  if (["DOUBLE", "BOOLEAN", "DATE", "TIMESTAMP"].includes(target))
    return widened(dialect, given, target.toLowerCase() as SqlType);
  const bits = INTEGER_BITS[target] ?? refuse(`a cast to ${target}`);
  if (!["double", "decimal", "integer"].includes(given.type)) return widened(dialect, given, "integer");
  const near =
    { double: nearest(setting, given.sql), decimal: `round(${given.sql}, 0)` }[given.type as string] ?? given.sql;
  const bound = dialect.double(2 ** (bits - 1));
  const cast = `CAST(${near} AS ${nameOfType(dialect, "integer")})`;
  return {
    sql: `CASE WHEN ${near} >= ${bound} OR ${near} < -${bound} THEN ${setting.outOfDomain(given, "integer")} ELSE ${cast} END`,
    type: "integer",
  };
}
