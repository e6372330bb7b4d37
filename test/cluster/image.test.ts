import { chmodSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { SMALL_DATA, smallJob } from "../support/coordinator.ts";
import { folderWith } from "../support/jobs.ts";
import { localModel } from "./cluster.ts";
import { IMAGE, runInImage } from "./container.ts";

test("the image trains a job as its own user, who is not root", async () => {
  const folder = folderWith({ "data.csv": SMALL_DATA, "job.yaml": smallJob("boxed") });
  chmodSync(dirname(folder), 0o755);
  chmodSync(folder, 0o777);
  const mounts = [{ from: folder, to: "/work" }];
  const container = await runInImage({
    argv: [...IMAGE.Entrypoint, "train", "/work/job.yaml", "--out", "/work/out"],
    mounts,
  });
  expect(await container.exited, container.log).toBe(0);
  expect(readFileSync(join(folder, "out/model.json"), "utf8")).toBe(await localModel(smallJob("local"), folder));
  expect([IMAGE.User, statSync(join(folder, "out")).uid]).toEqual(["1000:1000", 1000]);
});
