import { expect, test } from "vitest";
import { shownBy, timeFrom } from "../../../../engine/sources/xlsx/dates.ts";
import { train } from "../../../support/jobs.ts";
import { expectToSurviveMutations } from "../../../support/mutations.ts";
import { fixture, select, unpack, zipOf } from "../../../support/packed.ts";

const COLUMNS = ["x", "zip", "flag", "day", "moment", "note"];
const ROWS = [
  ["1.5", "02134", "true", "2024-02-29", "2024-01-31 17:45:30", "a < b & c"],
  ["-2.0", "10001", "false", "1904-03-01", "1999-12-31 23:59:59", "two\nlines"],
  [null, "1.10", null, null, null, "Zürich 東京"],
  ["1e-07", "1e5", "true", "9999-12-31", "1970-01-01 00:00:00", null],
];

test.each(["openpyxl", "openpyxl-1904", "pandas", "report", "libreoffice"])("%s.xlsx is read", async (writer) => {
  expect(await select({ d: fixture(`${writer}.xlsx`) })).toMatchObject({ columns: COLUMNS, rows: ROWS });
});

test("the first sheet that shows a table is read, and the user hears of the others", async () => {
  expect((await select({ d: fixture("libreoffice.xlsx") })).warnings).toEqual([
    'Read d, sheet "Data", and not "Formulas". data.sheet chooses another.',
    'Skipped 2 lines of titles or comments above a header (d, sheet "Data": 2).',
  ]);
  await expect(select({ d: fixture("report.xlsx") }, { sheet: "Dta" })).rejects.toThrow(
    'd has no sheet "Dta" (data.sheet). Its sheets are "Cover", "Lists", "Data", "Formulas".',
  );
});

test.each(["report", "libreoffice"])("formulas in %s.xlsx have their last values", async (writer) => {
  const { rows } = await select({ d: fixture(`${writer}.xlsx`) }, { sheet: "formulas" });
  expect(rows.map((row) => row.slice(0, 3)).join(" ")).toBe("4,0.25,n4 0,#DIV/0!,n0");
});

test("skipRows, header and names count the sheet's own rows", async () => {
  const read = (data) => select({ d: fixture("report.xlsx") }, { sheet: "Data", ...data });
  expect(await read({ skipRows: 3 })).toEqual({ columns: COLUMNS, rows: ROWS, warnings: [] });
  expect(await read({ skipRows: 4, names: [..."abcdef"] })).toMatchObject({ columns: [..."abcdef"], rows: ROWS });
  expect((await read({ skipRows: 3, header: false })).rows[0]).toEqual(COLUMNS);
  await expect(read({ names: ["a"] })).rejects.toThrow('d, sheet "Data" has 6 columns');
});

const STRINGS =
  "<x:sst><x:si><x:r><x:t>ri</x:t></x:r><x:r><x:rPr><x:b/></x:rPr><x:t>ch_x000D_!</x:t></x:r>" +
  "<x:rPh><x:t>guide</x:t></x:rPh></x:si></x:sst>";

function workbookOf(rows: string | Buffer, strings: string | Buffer = STRINGS, merged = ""): Buffer {
  return zipOf({
    "xl/workbook.xml": '<workbook><sheets><sheet name="S" r:id="a"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels":
      '<Relationships><Relationship Id="a" Type="x/worksheet" Target="/xl/s.xml"/>' +
      '<Relationship Id="c" Type="x/styles" Target="u.xml"/>' +
      '<Relationship Id="b" Type="x/sharedStrings" Target="t.xml"/></Relationships>',
    "xl/s.xml": `<worksheet><sheetData>${rows}</sheetData>${merged && `<mergeCell ref="${merged}"/>`}</worksheet>`,
    "xl/u.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="10"/></cellXfs></styleSheet>',
    "xl/t.xml": strings,
  });
}

function cell(value: number | string): string {
  if (typeof value === "number") return `<c><v>${value}</v></c>`;
  return value.startsWith("<c") ? value : `<c t="inlineStr"><is><t>${value}</t></is></c>`;
}
const row = (number: number, ...values) => `<row r="${number}">${values.map(cell).join("")}</row>`;
const GAPS =
  row(1, "x", "y", "x", "2019") +
  row(2, 1, '<c t="s"><v>0</v></c>', "<c><v>1234567890123456789</v></c>", 5) +
  row(4, '<c r="D4"><v>0.10000000000000001</v></c>');

test("gaps are nulls, runs of text are joined, and long integers are exact", async () => {
  const { columns, rows } = await select({ d: workbookOf(GAPS) }, { header: true });
  expect([columns, ...rows]).toEqual([
    ["x (1)", "y", "x (2)", "2019"],
    ["1", "rich\r!", "1234567890123456789", "5.0"],
    [null, null, null, null],
    [null, null, null, "0.1"],
  ]);
});

test("cells merged down the rows, and percentages, get a word", async () => {
  const sheet = row(1, "x", "y") + row(2, 1, '<c s="1"><v>0.05</v></c>') + row(3, "<c/>", 0.5);
  const { rows, warnings } = await select({ d: workbookOf(sheet, STRINGS, "A2:A3") });
  expect(rows).toEqual([
    ["1", "0.05"],
    [null, "0.5"],
  ]);
  expect(warnings).toEqual([expect.stringContaining("percentages, as in B2"), expect.stringContaining("merged down")]);
});

test("a bad value is found by its sheet and row", async () => {
  const sheet = row(3, "x", "y") + row(4, 1, 0) + row(9, '<c t="e"><v>#REF!</v></c>', 1);
  await expect(train({ "data.csv": workbookOf(sheet) }, { features: { numeric: ["x"] } })).rejects.toThrow(
    'data.csv, sheet "S", row 9, column "x": "#REF!"',
  );
});

test("a formula that was never calculated is not taken for a null", async () => {
  const { rows, warnings } = await select({ d: workbookOf(row(1, "x", "y") + row(2, 1, "<c><f>A2*2</f><v/></c>")) });
  expect([rows, warnings]).toEqual([[["1", "=A2*2"]], [expect.stringContaining("such as that in B2")]]);
});

test.each([
  ["yyyy-mm-dd", 1, "1900-01-01"],
  ["yyyy-mm-dd", 59, "1900-02-28"],
  ["yyyy-mm-dd", 61, "1900-03-01"],
  ["mmm\\-yy", 45_292.5, "2024-01-01 12:00:00"],
  ["dd/mm/yyyy hh:mm:ss.000", 45_292.000_001_4, "2024-01-01 00:00:00.121"],
  ['yyyy"年"m"月"', 45_292, "2024-01-01"],
  ["h:mm AM/PM", 0.75, "18:00:00"],
  ["[h]:mm", 1.5, 129_600],
  ["yyyy", 1e9, 1e9],
])("the format %s makes %d into %s", (code, days, expected) => {
  expect(timeFrom(days, shownBy(164, code), false)).toBe(expected);
});

test.each(["General", "[Red]0.00", '#,##0 "days"', "0.0\\m", "0.00E+00", "[$DKK-406] #,##0_s", "@", '"yes";;"no"'])(
  "the format %s is not a time",
  (code) => expect(shownBy(164, code)).toBe("number"),
);

test("a mutated workbook is right or refused", async () => {
  const read = async (bytes) => (await unpack(bytes, { format: "xlsx" })).text;
  await expectToSurviveMutations(fixture("pandas.xlsx"), 60, read, await read(fixture("pandas.xlsx")));
});

test("mutated XML gives JSON Lines, or is refused", async () => {
  const read = async (workbook) => (await unpack(workbook)).text.split("\n").map((line) => JSON.parse(line || "{}"));
  await expectToSurviveMutations(Buffer.from(GAPS), 60, (bytes) => read(workbookOf(bytes)));
  await expectToSurviveMutations(Buffer.from(STRINGS), 20, (bytes) => read(workbookOf(GAPS, bytes)));
});

test("names that differ in case are two columns", async () => {
  const { rows } = await select(
    { d: workbookOf(row(1, "t", "T") + row(2, 1, 2)) },
    {},
    'SELECT "t (1)", "T (2)" FROM t',
  );
  expect(rows).toEqual([["1", "2"]]);
});

test.each([
  ["a label", ["Total", 3]],
  ["a formula", ['<c r="B5"><f>SUM(B2:B4)</f><v>3</v></c>']],
  ["a table's formula", ['<c r="B5"><f>SUBTOTAL(109,[n])</f><v>3</v></c>']],
])("totals below the table are known by %s, and left out", async (_, totals) => {
  const sheet = row(1, "city", "n") + row(2, "Zürich", 1) + row(3, "Oslo", 2) + row(5, ...totals);
  const { rows, warnings } = await select({ d: workbookOf(sheet) });
  expect([rows.join(" "), warnings]).toEqual(["Zürich,1 Oslo,2", [expect.stringContaining("1 line of totals")]]);
});
