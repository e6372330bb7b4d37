import { expect, test } from "vitest";
import { folderWith, keelfit } from "../support/jobs.ts";
import { sparseRows, toLibsvm, withTwoClasses } from "../support/sparse-rows.ts";

test("a sparse model of 100,000 features comes from train --label", async () => {
  const cwd = folderWith({ "data.libsvm": `${toLibsvm(withTwoClasses(sparseRows(2500)))}1 100000:1\n` });
  const { status, stdout, stderr } = await keelfit(["train", "data.libsvm", "--label", "label", "--json"], { cwd });
  expect(status, stderr).toBe(0);
  expect(JSON.parse(stdout).fit.features).toBe(100_000);
});
