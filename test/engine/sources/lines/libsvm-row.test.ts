import fc from "fast-check";
import { expect, test } from "vitest";
import { LibsvmRow } from "../../../../engine/sources/lines/libsvm-row.ts";

test("a LIBSVM value is the double that its text means", () => {
  const row = new LibsvmRow();
  const digits = fc.stringMatching(/^[-+]?(\d{1,12}\.?\d{0,12}|\.\d{1,18})(e-?\d)?$/);
  fc.assert(
    fc.property(fc.array(digits), (texts) => {
      expect(row.parse(["1", ...texts.map((text, at) => `${at + 1}:${text}`)].join(" \t"))).toBeUndefined();
      expect(row.values.slice(0, row.size)).toEqual(texts.map((text) => Number(text) + 0));
    }),
  );
  for (const pair of ["1:", ":1", "1:-", "1:.", "1:1.2.3", "1:2:3", "x:1", "7", "1:nan"]) {
    expect(row.parse(`1 ${pair}`), pair).toBe("has a part that is not INDEX:NUMBER");
  }
});
