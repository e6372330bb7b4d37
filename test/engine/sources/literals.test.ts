/** What the release left for a job's own SQL to mend is still there for that SQL. */
import { expect, test } from "vitest";
import { folderWith, sqlIn } from "../../support/jobs.ts";

const query = (csv: string, sql: string) => sqlIn(folderWith({ "a.csv": csv }), sql, "a.csv");

test.each([
  ["id\tyear\n1\t1999\n2\t\\N\n3\t1\n", "SELECT sum(nullif(year, '\\N')::INT) FROM t", "SELECT sum(year) FROM t"],
  ["year,n\n1999,1500\n2000,500\nTotal,2000\n", "SELECT sum(n) FROM t WHERE year <> 'Total'", "SELECT sum(n) FROM t"],
  ["id,n\n1,1500\nid,n\n2,500\n", "SELECT sum(n::INT) FROM t WHERE id <> 'id'", "SELECT sum(n) FROM t"],
])("%j gives one sum, whether or not SQL mends it", async (csv, mending, plain) => {
  for (const sql of [mending, plain]) expect((await query(csv, sql)).rows).toEqual([["2000"]]);
});

test.each([
  ["a header of percentages", "region,25%,50%\nnorth,1,2\nsouth,3,4\n", 2],
  ["a firm called Total", "firm,revenue,french\nBP,180,0\nElf,90,1\nShell,260,0\nTotal,200,1\n", 4],
  ["a header with a gap, above a word among numbers", "name,,score\nAnn,a,absent\nBob,b,7\nCy,c,9\n", 3],
])("%s loses no row", async (_, csv, count) => {
  const { columns, rows } = await query(csv, "FROM t");
  expect([columns[0].name, rows.length]).toEqual([csv.split(",")[0], count]);
});
