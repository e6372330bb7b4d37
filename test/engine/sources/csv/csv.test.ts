import { gzipSync } from "node:zlib";
import { beforeAll, describe, expect, test } from "vitest";
import { predict, train } from "../../../support/jobs.ts";
import { expectClose } from "../../../support/naive.ts";
import { PEOPLE, people, toCsv } from "../../../support/tables.ts";

test.each(['x\r\n"1"\r\n"2"\r\n', 'x\r\n"1"\r\n2', 'x\n"1"\r\n"2"\r'])(
  "no row of %j is lost or merged",
  async (csv) => {
    const { model } = await train(clean, { features: { numeric: ["x"] } });
    expect((await predict(model, csv)).report.rows).toEqual({ read: 2, scored: 2 });
  },
);

/** A zstd frame of runs of "1", 128 KiB to a block. 8,192 of them are a gigabyte. */
function zstdOfOnes(blocks: number): Buffer {
  const block = (isLast: boolean) => [2 + Number(isLast), 0, 0x10, 0x31];
  return Buffer.from([
    0x28,
    0xb5,
    0x2f,
    0xfd,
    0,
    0x38,
    ...Array.from({ length: blocks }, (_, at) => block(at === blocks - 1)).flat(),
  ]);
}

const rows = people(400);
const clean = toCsv(rows);
const withLine = (line: number, replacement: string) =>
  clean
    .split("\n")
    .with(line - 1, replacement)
    .join("\n");
const quoteAll = (csv: string) => csv.replace(/[^,\n]+/g, '"$&"');

describe("a file gives the model of its clean twin", () => {
  let expected: string;
  beforeAll(async () => {
    expected = (await train(clean, PEOPLE)).files["model.json"];
  });

  test.each([
    ["with CRLF line ends", clean.replaceAll("\n", "\r\n")],
    ["with CRLF line ends and quotes", quoteAll(clean).replaceAll("\n", "\r\n")],
    ["with CR line ends", clean.replaceAll("\n", "\r")],
    ["with mixed line ends", clean.replace(/1\n/g, "1\r\n")],
    ["with no last line end", clean.trimEnd()],
    ["with a byte-order mark", `\ufeff${quoteAll(clean)}`],
    ["with blank lines", `\n${clean.replace(/0\n/g, "0\n\n  \n")}`],
    ["with every cell quoted", quoteAll(clean)],
    ["with spaces around cells", clean.replaceAll(",", " ,  ")],
    ["with spaces around quotes", quoteAll(clean).replaceAll(",", "  ,  ")],
    ["with trailing delimiters", clean.replace(/(\d)\n/g, "$1,\n")],
    ["with its header in capitals", clean.replace(/.*/, (header) => header.toUpperCase())],
    ["with tabs", toCsv(rows, "\t")],
    ["with semicolons and decimal commas", toCsv(rows, ";").replaceAll(".", ",")],
    ["with its columns in another order", toCsv(rows.map(({ y, city, ...rest }) => ({ y, city, ...rest })))],
    ["with quoted line breaks", toCsv(rows.map((row) => ({ note: 'two\n"lines",\r\n', ...row })))],
    ["below a title", `My report\n\n${clean}`],
    ["below titles that a spreadsheet padded", `My report,,,,,\nExported:,2024-01-31,,,,\n,,,,,\n${clean}`],
    ["below comments", `# made by a script\n# id, x, n, city, grade, y, and more\n${clean}`],
    [
      "below a title, with semicolons and decimal commas",
      `sep=;\nReport, 2024\n${toCsv(rows, ";").replaceAll(".", ",")}`,
    ],
    ["with quoted decimal commas", clean.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"')],
    ["with a true minus sign", clean.replaceAll("-", "\u2212")],
    ["with a pandas index", toCsv(rows.map((row, at) => ({ "": at, ...row })))],
    ["with blank and repeated names", clean.replace(/^/gm, "1,2,3,4,").replace("1,2,3,4,", ",a,,A,").slice(0, -8)],
    ["with a header that starts with #", `#${clean}`],
    ["with quotes escaped by backslashes", clean.replace(/^(\d+),/gm, '"say \\"$1\\", \\\\",')],
    ["as JSON Lines", rows.map((row) => JSON.stringify({ more: { a: [1] }, ...row })).join("\r\n")],
    ["in UTF-16", Buffer.from(`\ufeff${clean}`, "utf16le")],
    ["in big-endian UTF-16 with no mark", Buffer.from(clean, "utf16le").swap16()],
    ["in Latin-1", Buffer.from(clean, "latin1")],
    ["in gzip, whatever its name", gzipSync(clean)],
  ])("%s", async (_, content) => {
    expect((await train({ "data.csv": content }, PEOPLE)).files["model.json"]).toBe(expected);
  });

  test.each([
    ["below a title, with skipRows", `Report\n"draft\n${clean}`, { skipRows: 2 }],
    ["with no header, with names", clean.replace(/.*\n/, ""), { names: Object.keys(rows[0]) }],
    ["with a header that names renames", clean.replace(/.*/, "a,b,c,d,e,f"), { names: Object.keys(rows[0]) }],
    ["with another delimiter, given", toCsv(rows, "~"), { delimiter: "~" }],
    ["in gzip, cut into partitions", gzipSync(quoteAll(clean)), { partitionSize: "1k" }],
  ])("%s", async (_, content, data) => {
    const { coefficients } = await train({ "data.csv": content }, { ...PEOPLE, data });
    expectClose(Object.values(coefficients), Object.values((await train(clean, PEOPLE)).coefficients), 1e-11);
  });
});

test.each([
  ["plain", clean],
  ["quoted", quoteAll(clean)],
])("Windows-1252 in %s text is decoded, with a warning unless it is given", async (_, csv) => {
  const files = { "data.csv": Buffer.from(csv.replaceAll("Oslo", "\x80uro"), "latin1") };
  const { model, report } = await train(files, PEOPLE);
  expect(model.features.categorical[0].levels).toEqual(expect.arrayContaining(["€uro", "Zürich"]));
  expect(report.warnings).toEqual([
    "Text that is not valid UTF-8 was read as Windows-1252 (values by column: city: 2).",
  ]);
  expect((await train(files, { ...PEOPLE, data: { encoding: "windows-1252" } })).report.warnings).toEqual([]);
});

describe("types are right for all the data", () => {
  const late = (change) => toCsv(rows.map((row, i) => (i === 390 ? { ...row, ...change } : row)));
  const data = { partitionSize: "3k" };
  const typeOf = ({ model }, name) => model.inputs.find((input) => input.name === name).type;

  test("a late decimal is not rounded", async () => {
    const spec = { data, steps: [{ filter: { sql: "n <> 2.5" } }], features: { numeric: ["n"] } };
    expect(typeOf(await train(clean, spec), "n")).toBe("integer");
    expect((await train(late({ n: 2.5 }), spec)).report.rows.train).toBe(399);
  });

  test("a late word or leading zero makes a column text, and keeps every spelling", async () => {
    const levels = async (grade) =>
      (await train(late({ grade }), { data, features: { categorical: ["grade"] } })).model.features.categorical[0]
        .levels;
    expect((await levels("03")).sort()).toEqual(["03", "1", "2", "3"]);
    expect((await levels("x")).sort()).toEqual(["1", "2", "3", "x"]);
    expect((await levels("3.0")).sort()).toEqual(["1", "2", "3"]);
  });

  test("a late word in a continuous column keeps the spelling of earlier partitions", async () => {
    const csv = late({ x: "none" }).replace(/^(0,)[^,]*/m, "$11.50");
    const result = await train(csv, {
      data,
      steps: [{ filter: { sql: "x <> '1.50'" } }],
      features: { numeric: ["n"] },
    });
    expect([typeOf(result, "x"), result.report.rows.train]).toEqual(["string", 399]);
  });

  test.each(["NA", "N/A", "NULL", "NaN", "?", "", " "])("%j is null among numbers", async (word) => {
    const { report } = await train(late({ x: word, n: word, grade: word }), PEOPLE);
    expect(report.warnings).toEqual([
      expect.stringContaining("Left out 1 row with a null label, weight or feature (grade: 1, n: 1, x: 1)."),
    ]);
  });

  test("NA is a level among text, unless nullValues lists it", async () => {
    expect((await train(late({ city: "NA" }), PEOPLE)).model.features.categorical[0].levels).toContain("NA");
    const { report } = await train(late({ city: "NA", x: "-999.0" }), {
      ...PEOPLE,
      data: { nullValues: ["NA", -999] },
    });
    expect(report.warnings).toEqual([
      expect.stringContaining("Left out 1 row with a null label, weight or feature (city: 1, x: 1)."),
    ]);
  });
});

describe("a bad row names its file, line and cause, or is skipped and counted", () => {
  test.each([
    [
      "300,1.5,2,Oslo",
      "line 300: the row has 4 cells where the first row has 6",
      "Skipped 1 malformed row (data.csv: 1).",
    ],
    ["300,1.5,2,Oslo,1,0,more", "line 300: the row has 7 cells", "Skipped 1 malformed row (data.csv: 1)."],
    [
      '300,1.5,2,"Os"lo,1,0',
      "line 300: the row has text after a closing quote",
      "Skipped 1 malformed row (data.csv: 1).",
    ],
    [
      "300,oops,2,Oslo,1,0",
      'line 300, column "x": "oops" is not a finite number',
      "Skipped 1 row with a bad value (x: 1).",
    ],
    [
      "300,-inf,2,Oslo,1,0",
      /line 300, column "x": "-inf(inity)?" is not a finite/i,
      "Skipped 1 row with a bad value (x: 1).",
    ],
    ['300,1.5,"1,5",Oslo,1,0', "Set data.decimalSeparator", "Skipped 1 row with a bad value (n: 1)."],
  ])("%s", async (line, message, warning) => {
    const csv = withLine(300, line);
    await expect(train(csv, { ...PEOPLE, data: { partitionSize: "2k" } })).rejects.toThrow(message);
    const { report } = await train(csv, { ...PEOPLE, data: { badRows: "skip" } });
    expect([report.rows.read, report.rows.train, report.warnings]).toEqual([400, 399, [warning]]);
  });

  test("lines are counted past quoted line breaks and blank lines", async () => {
    await expect(train('x,note,y\n1,"a\nb",0\n\n2,,1\nthree,,0\n', { features: { numeric: ["x"] } })).rejects.toThrow(
      "data.csv, line 6",
    );
  });

  test("a quote that never closes cannot be skipped, as it swallows the rows after it", async () => {
    const spec = { ...PEOPLE, data: { badRows: "skip" } };
    await expect(train(withLine(9, '7,1,2,"Oslo,1,0'), spec)).rejects.toThrow(
      "line 9: the row opens a quote that is never closed",
    );
  });
});

test.each([
  ["an empty file", "", "There are no rows in data.csv"],
  ["a header alone", "x,y\n", "There are no rows in data.csv"],
  ["a repeated column", "x,x,y\n1,2,0\n", 'Several columns have that name. Say which: "x (1)", "x (2)".'],
  ["a truncated gzip file", gzipSync(clean).subarray(0, 500), "data.csv is damaged or cut short"],
  ["binary data", Buffer.from([1, 0, 0, 0, 9, 200, 7, 7, 7, 10]), "data.csv is not text"],
  ["an endless line", "x".repeat(3 << 20), "record longer than the limit of 2 MiB"],
  ["an endless line in gzip", gzipSync(`x,y\n${"1".repeat(40 << 20)}`), "record longer than the limit of 2 MiB"],
  ["an endless line in zstd", zstdOfOnes(8192), "record longer than the limit of 2 MiB"],
  ["a truncated zstd file", zstdOfOnes(2).subarray(0, -2), "data.csv is damaged or cut short"],
  ["a table past the column limit", `x${",".repeat(120_000)}\n`, "more than the limit of 120,000 columns"],
  ["a delimiter that is not looked for", toCsv(rows, "~"), 'seems to have "~" between its cells. Set data.delimiter'],
])("%s is refused", async (_, content, message) => {
  await expect(train({ "data.csv": content }, { features: { numeric: ["x"] } })).rejects.toMatchObject({
    code: "data",
    message: expect.stringContaining(message),
  });
});
