import { describe, expect, test } from "vitest";
import { train } from "../../support/jobs.ts";
import { people, toCsv } from "../../support/tables.ts";

describe("a pattern among the features", () => {
  const rows = people(200).map(({ x, n, y }, at) => ({ a1: x, b: at % 3, a2: n, "a*": at % 7, ay: y, a3: at % 2 }));
  const featuresOf = async (features) => (await train(toCsv(rows), { label: "ay", features })).model.features;

  test("takes columns in the files' order, but none that has another use", async () => {
    const { numeric } = await featuresOf({ numeric: ["b", "A**"], categorical: ["a3"] });
    expect(numeric).toEqual(["b", "a1", "a2", "a*"]);
  });

  test("is only itself if a column has that name", async () => {
    expect((await featuresOf({ numeric: ["a*"] })).numeric).toEqual(["a*"]);
  });

  test("must match something", () =>
    expect(featuresOf({ numeric: ["b*b"] })).rejects.toThrow('No column is left for "b*b" in spec.features.numeric'));
});
