import { expect, test } from "vitest";
import { describeWithSharedData, keelfit } from "../support/jobs.ts";
import { expectClose, sum } from "../support/naive.ts";
import { expectSameOverGrpc, reference, run, standIn } from "../support/reference-jobs.ts";

let folder: string | undefined;
const linkage = () => (folder ??= standIn("linkage"));

describeWithSharedData("the linkage job", () => {
  test("linkage/logistic.yaml gives the same model.json over gRPC as from keelfit train", () =>
    expectSameOverGrpc("linkage/logistic.yaml", linkage()));

  test("describe and sql count the linkage stand-in's matches", async () => {
    const described = await keelfit(["describe", linkage(), "--by", "is_match"]);
    expect(described.stdout.match(/^is_match = .*/gm)).toEqual([
      "is_match = false: 5,728,201 rows",
      "is_match = true: 20,931 rows",
    ]);
    const { stdout } = await keelfit([
      "sql",
      "SELECT is_match, count(*) FROM t GROUP BY 1",
      "--table",
      `t=${linkage()}`,
      "--csv",
    ]);
    expect(stdout.split("\n").slice(1, 3).sort()).toEqual(["false,5728201", "true,20931"]);
  });

  test("linkage/logistic.yaml on its stand-in", async () => {
    const { metrics } = await run("linkage/logistic.yaml", "--data-root", linkage());
    const splits = [metrics.train, metrics.validation, metrics.test];
    expect(metrics.rows.read).toBe(5_749_132);
    expect(metrics.labels).toEqual(["FALSE", "TRUE"]);
    expect(sum(splits.flatMap(({ confusionMatrix }) => confusionMatrix[1]))).toBe(20_931);
    expectClose(
      splits.map(({ accuracy }) => accuracy),
      [0.99979, 0.99979, 0.99979],
      5e-5,
    );
  });

  test("linkage/logistic.yaml on the real files' first rows, which are all matches, is refused", async () => {
    const { status, stderr } = await keelfit(["train", reference("linkage/logistic.yaml")]);
    expect([status, stderr]).toEqual([
      2,
      expect.stringContaining('"is_match" has only one value in the training rows, "TRUE"'),
    ]);
  });
});
