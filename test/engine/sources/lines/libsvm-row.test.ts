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

test("a line is taken to be within the indices seen so far only if parsing would find no other", () => {
  const row = borrowRow();
  const part = fc.stringMatching(/^(\d{1,3}|0|qid|\d{10})?:?[\d.é]{0,40}$/);
  fc.assert(
    fc.property(fc.array(part, { maxLength: 4 }), fc.nat(1000), (parts, highest) => {
      const line = ["1", ...parts].join(" ").trim();
      const indices = row.parse(line) ? undefined : [...row.indices.slice(0, row.size)];
      const isWithin = indices?.every((index) => index >= 1 && index <= highest);
      if (indices && !/\d{10}:/.test(line)) expect(row.isWithin(line, highest)).toBe(isWithin);
    }),
    { numRuns: 3000 },
  );
});
