import fc from "fast-check";
import { expect, test } from "vitest";
import { borrowRow } from "../../../../engine/sources/lines/libsvm-row.ts";

test("a LIBSVM value is the double that its text means", () => {
  const row = borrowRow();
  const digits = fc.stringMatching(/^[-+]?(\d{1,12}\.?\d{0,12}|\.\d{1,18})(e-?\d)?$/);
  fc.assert(
    fc.property(fc.array(digits), (texts) => {
      expect(row.parse(["1", ...texts.map((text, at) => `${at + 1}:${text}`)].join(" \t"))).toBeUndefined();
      expect([...row.values.slice(0, row.size)]).toEqual(texts.map((text) => Number(text) + 0));
    }),
  );
  for (const pair of [
    "1:",
    ":1",
    "1:-",
    "1:.",
    "1:1.2.3",
    "1:2:3",
    "x:1",
    "7",
    "1:nan",
    "1:2é",
    "1:1e",
    "1 :2",
    "-1:2",
  ]) {
    expect(row.parse(`1 ${pair}`), pair).toBe("has a part that is not INDEX:NUMBER");
  }
});

test("unusual pairs take their places among the others, in a line of any length", () => {
  const row = borrowRow();
  const many = Array.from({ length: 30_000 }, (_, at) => `${at + 10}:${at % 10}`);
  expect(row.parse(`x qid:3 1:-0 2:+5 3:inf 4:9007199254740993 ${many.join(" ")} 12345678901:1 # é`)).toBeUndefined();
  const pairs = Array.from({ length: row.size }, (_, at) => `${row.indices[at]}:${row.values[at]}`);
  expect(pairs).toEqual(["-1:3", "1:0", "2:5", "3:Infinity", "4:9007199254740992", ...many, "12345678901:1"]);
  expect([row.hasInfinity, row.parse("1 2:1 1:1 2:3")]).toEqual([true, "gives an index twice"]);
});
