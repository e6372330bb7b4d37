/** The reader against DuckDB, csv-parse and `Number`. MUTATIONS multiplies the cases. */
import { join } from "node:path";
import { DuckDBInstance } from "@duckdb/node-api";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeNumbers } from "../../../../engine/columns/coding.ts";
import { readCells } from "../../../../engine/sources/csv/reader.ts";
import { folderWith } from "../../../support/jobs.ts";
import { below, seeded } from "../../../support/random.ts";

const TIMES = Number(process.env.MUTATIONS ?? 1);
const RULES = { decimalSeparator: ".", nullValues: [], skipsBad: false };

function read(text: string, columns: number, { layout = {}, rules = {}, isParsed = false } = {}) {
  const [path, range] = [join(folderWith({ "a.csv": text }), "a.csv"), { start: 0, end: Buffer.byteLength(text) }];
  const records = { path, range, columns, layout: { delimiter: ",", backslashes: false, ...layout } };
  const wanted = Array.from({ length: columns }, (_, position) => ({ position, isParsed }));
  return { path, ...readCells(records, wanted, { ...RULES, ...rules }) };
}

const rowsOf = ({ columns }) =>
  Array.from(columns[0].codes, (_, row) => columns.map(({ codes, values }) => values[codes[row]].trim()));
/** As text, which is far quicker to compare. */
const trimmed = (rows) => JSON.stringify(rows.map((row) => row.map((cell) => (cell ?? "").trim())));

const UNITS = ["a", "7", " ", "é", ",", ";", "\t", '"', '"', "\n", "\r\n", "\r", "\\", "x".repeat(50)];
const tables = fc.integer({ min: 1, max: 5 }).chain((columns) => {
  const cell = fc.tuple(fc.string({ unit: fc.constantFrom(...UNITS), maxLength: 6 }), fc.boolean());
  return fc.record({
    rows: fc.array(fc.array(cell, { minLength: columns, maxLength: columns }), { minLength: 1, maxLength: 12 }),
    delimiter: fc.constantFrom(",", ";", "\t"),
    lineEnd: fc.constantFrom("\n", "\n", "\r\n", "\r"),
    backslashes: fc.boolean(),
    isLong: fc.nat(9).map((draw) => draw === 0),
    isEnded: fc.boolean(),
  });
});

function written({ rows, delimiter, lineEnd, backslashes, isLong, isEnded }) {
  const spell = ([cell, isQuoted]) =>
    isQuoted || /["\r\n]|^\s*$/.test(cell) || cell.includes(delimiter)
      ? `"${backslashes ? cell.replace(/["\\]/g, "\\$&") : cell.replaceAll('"', '""')}"`
      : cell;
  const once = rows.map((row) => row.map(spell).join(delimiter) + lineEnd).join("");
  // Past two chunks, whose edges then fall anywhere.
  const text = once.repeat(isLong ? Math.ceil(300_000 / once.length) : 1);
  return isEnded ? text : text.slice(0, -lineEnd.length);
}

test("cells are those of csv-parse and of DuckDB", { timeout: 60_000 * TIMES }, async () => {
  const database = await (await DuckDBInstance.create()).connect();
  await fc.assert(
    fc.asyncProperty(tables, async (table) => {
      const [{ delimiter, lineEnd, backslashes }, text, { length }] = [table, written(table), table.rows[0]];
      const found = read(text, length, { layout: { delimiter, backslashes } });
      const [cells, mark] = [JSON.stringify(rowsOf(found)), backslashes ? "\\" : '"'];
      expect(cells === trimmed(parse(text, { delimiter, escape: mark, record_delimiter: lineEnd }))).toBe(true);
      if (lineEnd !== "\n") return;
      const options = `auto_detect = false, header = false, quote = '"', new_line = '\\n', escape = '${mark}'`;
      const columns = Array.from({ length }, (_, at) => `c${at}: 'VARCHAR'`);
      const sql = `FROM read_csv('${found.path}', ${options}, delim = '${delimiter}', columns = {${columns}})`;
      expect(cells === trimmed((await database.runAndReadAll(sql)).getRows())).toBe(true);
    }),
    { numRuns: 150 * TIMES },
  );
});

test("any bytes at all are read as the grammar alone reads them", { timeout: 60_000 * TIMES }, () => {
  const flaws = fc.array(fc.tuple(fc.nat(), fc.constantFrom("", ...UNITS)), { maxLength: 2 });
  fc.assert(
    fc.property(tables, flaws, fc.boolean(), (table, changes, skipsBad) => {
      let text = written({ ...table, isLong: false });
      for (const [at, put] of changes)
        text = text.slice(0, at % text.length) + put + text.slice(1 + (at % text.length));
      const outcomeOf = (first: string, header?: string) => {
        const layout = { delimiter: table.delimiter, backslashes: table.backslashes, header };
        const found = read(first + text, table.rows[0].length, { layout, rules: { skipsBad } });
        return found.fault
          ? { ...found.fault, offset: found.fault.offset - first.length, row: 0 }
          : [rowsOf(found), found.malformed];
      };
      // The kernel takes no chunk that repeats the header.
      expect(outcomeOf("")).toEqual(outcomeOf("header\n", "header"));
    }),
    { numRuns: 600 * TIMES },
  );
});

test("a record may be longer than a chunk, and flawed rows and repeats are counted once wherever they fall", () => {
  const long = `"${"line\n".repeat(100_000)}"`;
  const lines = Array.from({ length: 60_000 }, (_, at) => (at % 7001 ? `${at},a` : ["id,x", "short"][at % 2]));
  const found = read(`${lines.with(30_000, `30000,${long}`).join("\r\n")}\r\n`, 2, {
    ...{ layout: { header: "id,x" }, rules: { skipsBad: true } },
  });
  const [rows, expected] = [rowsOf(found), lines.filter((line) => line !== "id,x")];
  expect([found.repeats, found.malformed]).toEqual([5, expected.flatMap((line, at) => (line === "short" ? at : []))]);
  expect(rows.map(([id]) => id).join()).toBe(expected.map((line) => /^\d*/.exec(line)[0]).join());
  expect(rows.find(([id]) => id === "30000")[1].length).toBe(499_999);
});

const numbersIn = (cells: string[], options = {}) => {
  const [column] = read(`${cells.join("\n")}\n`, 1, { isParsed: true, ...options }).columns;
  return column.type === "double" ? [...decodeNumbers(column)] : undefined;
};

test("every number is `Number` of its text", { timeout: 60_000 * TIMES }, () => {
  const random = seeded(Number(process.env.PROPERTY_SEED ?? 1));
  const digits = (most: number) => Array.from({ length: below(random, most + 1) }, () => below(random, 10)).join("");
  const anyDouble = () => new Float64Array(Uint32Array.of(random() * 2 ** 32, random() * 0x7ff00000).buffer)[0];
  const spellings = [
    () => String(anyDouble()),
    () => String((random() - 0.5) * 10 ** (below(random, 12) - 6)),
    () => anyDouble().toExponential(below(random, 22)).toUpperCase(),
    () => `${["", "-", "+"][below(random, 3)]}${digits(12)}${below(random, 10)}.${digits(12)}`,
    () => `0.${"0".repeat(below(random, 30))}${digits(20)}e${below(random, 700) - 350}`,
    // At or beside halfway between two doubles.
    () => {
      const halfway = (2n * BigInt(2 ** 52 + Math.floor(random() * 2 ** 52)) + 1n) << BigInt(below(random, 10));
      const places = below(random, 5);
      return `${halfway * 5n ** BigInt(places) + BigInt(below(random, 3) - 1)}e-${places}`;
    },
  ];
  const edges = ["-0", "0e999", ".5", "5.", "1e23", "4.9e-324", "2.2250738585072011e-308", "1.7976931348623159e308"];
  for (let turn = 0; turn < TIMES; turn++) {
    const cells = [...edges, ...Array.from({ length: 120_000 }, (_, at) => spellings[at % spellings.length]())];
    const found = numbersIn(cells);
    expect(cells.filter((cell, at) => !Object.is(found[at], Number(cell)))).toEqual([]);
  }
});

test("numbers may be quoted, padded, null, or have a decimal comma", () => {
  const cells = ['"1.5"', " -2e1 ", "", "NA", '"n/a"', "gone", '" 3 "\r', "-inf"];
  const nulls = Array(4).fill(Number.NaN);
  expect(numbersIn(cells, { rules: { nullValues: ["gone"] } })).toEqual([1.5, -20, ...nulls, 3, -Infinity]);
  expect(numbersIn(['"1,25"', "1.234", "7"], { rules: { decimalSeparator: "," } })).toEqual([1.25, 1234, 7]);
});

test.each(["-", ".", "1e", "1e+", "e5", "1.2.3", "1_000", "0x10", "1 2", "--1", "1:", "1/2", "NAB", '"1""2"'])(
  "a column with %j among its numbers stays text, and its neighbour does not",
  (cell) => {
    const { columns } = read(`1.5,2.5\n3.5,${cell}\n`, 2, { isParsed: true });
    expect(columns.map(({ type }) => type)).toEqual(["double", "string"]);
  },
);
