import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { describeWithSharedData, SHARED, train } from "../../../support/jobs.ts";
import { select } from "../../../support/packed.ts";

/** The header and the rows, in one line. */
async function read(content: string | Uint8Array, data = {}, name = "d") {
  const { columns, rows, warnings } = await select({ [name]: content }, data);
  return { table: [columns, ...rows].map((row) => row.map(String).join()).join(" "), warnings };
}

describeWithSharedData("the cases", () => {
  const caseFile = (path: string) => readFileSync(join(SHARED, "cases", path));

  test.each([{}, { delimiter: "\x01" }])("Hive's text has three rows under %j", async (data) => {
    expect(await read(caseFile("hive-ctrl-a/hive.txt"), data)).toEqual({
      table: "_c0,_c1,_c2 1,a,null 2,b,3.5 3,c,4.5",
      warnings: [],
    });
  });

  test.each([{}, { header: false }, { names: [..."abcd"] }])("a title needs no header under %j", async (data) => {
    const { columns, rows, warnings } = await select({ d: caseFile("title-no-header/d.csv") }, data);
    expect([columns.length, rows.length, warnings]).toEqual([4, 6, [expect.stringContaining("Skipped 1 line")]]);
  });
});

test("with no header, a first row of many nulls is no title", async () => {
  expect((await read("a,,,\nb,c,d,e\nf,g,h,i\n", { header: false })).table).toContain(" a,null,null,null b,");
});

test.each([
  ["with tabs", "n\tc\n1\t\\N\n\\N\tb\n", "n,c 1,null null,b"],
  ["with no header", '1,\\N\r\n2,"b"\r\n', "_c0,_c1 1,null 2,b"],
  ["where it is among numbers", "n,c\n1,\\N\n\\N,b\n", "n,c 1,null null,b"],
  ["in words alone, which no header has it in", "a\x01\\N\nb\x01c\n", "_c0,_c1 a,null b,c"],
  ["but not in an ordinary file's words", "n,c\n1,\\N\n2,b\n", "n,c 1,\\N 2,b"],
])("\\N is null %s", async (_, content, table) => {
  expect(await read(content)).toEqual({ table, warnings: [] });
});

test("a file that Hive named has no header", async () => {
  expect((await read("a\x01b\nc\x01d\n", {}, "000000_0")).table).toBe("_c0,_c1 a,b c,d");
});

test("sep= gives the delimiter", async () => {
  expect(await read("\ufeffsep=:\r\na,b:c\r\n1,5:2\r\n")).toEqual({ table: "a,b,c 1.5,2", warnings: [] });
});

describe("a repeat of the header", () => {
  const part = (first: number) => `n,x\n${Array.from({ length: 150 }, (_, i) => `${first + i},${i}.5\n`).join("")}`;

  test.each([
    ["plain", (text) => text],
    ["quoted", (text) => text.replace(/[^,\n]+/g, '"$&"')],
    ["marked", (text) => `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ])("is skipped in %s files that were joined", async (_, write) => {
    const d = [0, 150, 300].map((first) => write(part(first))).join("");
    for (const [sql, result] of [
      ["sum(n)", "101025"],
      ["sum(x)", "33750.0"],
      ["count(*)", "450"],
    ]) {
      const { rows, warnings } = await select({ d }, { partitionSize: "1k" }, `SELECT ${sql} FROM t`);
      expect([rows, warnings]).toEqual([[[result]], ["Skipped 2 repeats of the header (d: 2)."]]);
    }
  });

  test("counts as a line", async () => {
    await expect(train("x,y\n1,0\nx,y\noops,1\n", { features: { numeric: ["x"] } })).rejects.toThrow("line 4");
  });

  test("is a row where it may be one, or is inside quotes", async () => {
    expect((await read("0,1\n1,1\n0,1\n")).table).toBe("0,1 1,1 0,1");
    expect((await read("a,b\na,c\nd,b\na,b\n")).table).toBe("a,b a,c d,b a,b");
    expect((await read('n,c\n1,"\nn,c\n."\n')).table).toBe("n,c 1,n,c\n.");
  });
});

test.each([
  ["id,v\n1,2\n2,5\nTotal,9\n", "id,v 1,2 2,5", "Skipped 1 line of totals or notes"],
  ["c,v\r\na,2\r\nb,5\r\n,\r\nGrand Total,7\r\n\r\n", "c,v a,2 b,5", "Skipped 1 line of totals or notes"],
  ["id,v\n1,2\n2,5\nSum,7\nSource: a survey,\n(2 rows)", "id,v 1,2 2,5", "Skipped 3 lines of totals or notes"],
  ["c,v\nShell,2\nBP,5\nTotal,4\n", "c,v Shell,2 BP,5 Total,4", "may be totals"],
  ["c,v\nTotal,1\nmen,1\nTotal,2\n", "c,v Total,1 men,1 Total,2", undefined],
  ['id,c\n1,a\n2,b\n3,"see\nthe notes"\n', "id,c 1,a 2,b 3,see\nthe notes", undefined],
  ["c,v\na,1\nb,2\nNew York,\n", "c,v a,1 b,2 New York,null", undefined],
  ["Who,,Size,\nid,c,h,w\n1,a,2,3\n", "id,c,h,w 1,a,2,3", "Skipped 1 line of titles"],
  ["h,w\ncm,kg\n1,2\n3,4\n", "h,w cm,kg 1,2 3,4", "as a second header would"],
])("the rows around the data of %j are left out or named", async (content, table, warning) => {
  expect(await read(content)).toEqual({ table, warnings: warning ? [expect.stringContaining(warning)] : [] });
});

test.each([
  ["windows-1251", "cceef1eae2e0", "Москва"],
  ["windows-1250", "57726f63b36177", "Wrocław"],
  // The second byte of the first character is a bar.
  ["shift_jis", "837c83588367", "ポスト"],
  ["gbk", "b1b1bea9", "北京"],
])("text in %s is read when that is given, and is otherwise doubted", async (encoding, bytes, word) => {
  const around = (before, after) => Buffer.concat([Buffer.from(before), Buffer.from(bytes, "hex"), Buffer.from(after)]);
  for (const content of [around("n,c\n1,", "\n"), around('{"n":1,"c":"', '"}\n')]) {
    expect(await read(content, { encoding })).toEqual({ table: `n,c 1,${word}`, warnings: [] });
    expect((await read(content)).warnings).toContainEqual(expect.stringContaining("Set data.encoding"));
  }
});

test("LIBSVM may have CR line ends", async () => {
  expect((await read("1 1:2\r0 2:3\r1 1:4\r", { partitionSize: "0.01k" })).table).toMatch(/^label,f1,f2( \S+){3}$/);
  await expect(read("1 1:2\r0 2:3\r1 oops\r")).rejects.toThrow("line 3");
});

test("amounts show the decimal mark, and that a first row is data", async () => {
  const columns = { _c0: "double", _c1: "double" };
  expect((await read("8,9%;1.200,50 €\n7%;1.300 €\n", { columns })).table).toBe("_c0,_c1 8.9,1200.5 7.0,1300.0");
});

test("Western text and stray bytes raise no doubt of the code page", async () => {
  const { warnings } = await read(Buffer.from("n,c\n1,¡Olé à São João!\n2,N700äæ\n3,£5 m²\n", "latin1"));
  expect(warnings).toEqual([expect.stringContaining("values by column")]);
});
