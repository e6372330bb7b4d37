import { expect, test } from "vitest";
import { folderWith, keelfit } from "../support/jobs.ts";

test("the commands print a table, JSON or CSV, in which text stays text", async () => {
  const cwd = folderWith({ "a.csv": "k,v\n=cmd(),1\n", "b.csv": 'k,v\n"\x1b[31m",9007199254740991\n' });
  const printed = async (...args: string[]) => (await keelfit([...args, "--max-cores", "1"], { cwd })).stdout;
  const query = ["sql", "SELECT k, v + 2 AS v FROM t", "--table", "t=a.csv", "b.csv"];
  expect(await printed(...query, "--csv")).toBe("k,v\n'=cmd(),3\n\x1b[31m,9007199254740993\n");
  expect(JSON.parse(await printed(...query, "--json"))).toEqual([
    { k: "=cmd()", v: 3 },
    { k: "\x1b[31m", v: "9007199254740993" },
  ]);
  expect((await printed(...query)) + (await printed("describe", ".", "--by", "k"))).not.toContain("\x1b");
});
