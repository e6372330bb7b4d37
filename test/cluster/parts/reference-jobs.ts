import { chmodSync, cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { describeWithSharedData, SHARED } from "../../support/jobs.ts";
import { localModel } from "../cluster.ts";
import { cluster } from "../installed.ts";

describeWithSharedData("reference jobs", () => {
  test.each([
    ...["logistic", "one-hot", "titles", "tree"].map((name) => [`titanic/${name}.yaml`, []]),
    // These ask for executors of 36 cores, which no node here has.
    ...["lasso", "forest"].map((name) => [
      `airline/${name}.yaml`,
      [
        ["executorCores: 36", "executorCores: 1"],
        ["96g", "1g"],
        ["*.csv*", "sample.csv*"],
      ],
    ]),
  ])("%s gives the model.json of a local run", async (path, changes) => {
    const [folder, original] = [
      join(SHARED, "reference", path, ".."),
      readFileSync(join(SHARED, "reference", path), "utf8"),
    ];
    for (const file of readdirSync(folder).filter((name) => name.includes(".csv"))) {
      cpSync(join(folder, file), join(cluster.dataRoot, file));
      chmodSync(join(cluster.dataRoot, file), 0o644);
    }
    await cluster.apply(changes.reduce((text, [from, to]) => text.replace(from, to), original));
    expect(await cluster.modelOf(parse(original).metadata.name)).toBe(await localModel(original, folder));
  });
});
