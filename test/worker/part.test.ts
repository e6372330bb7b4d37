import { expect, test } from "vitest";
import { Coordinator } from "../support/coordinator.ts";
import { folderWith, manifestOf, trainIn } from "../support/jobs.ts";
import { COMMON, VARIANTS } from "../support/learner-cases.ts";
import { people, toCsv } from "../support/tables.ts";

test("a real executor leads a routine down a tree of threads, to the model that a driver grows", async () => {
  const dataRoot = folderWith({ "data.csv": toCsv(people(4000)) });
  const spec = { ...COMMON, ...VARIANTS["boosting under quantile loss"], data: { partitionSize: "8k" } };
  const coordinator = await Coordinator.start({ dataRoot, flags: ["--cluster-cores", "5", "--log-level", "debug"] });
  await coordinator.client.submit(manifestOf({ ...spec, cluster: { executorCores: 5 } }, "job"));
  const { model } = await coordinator.finish("job");
  expect(model).toBe((await trainIn(dataRoot, spec, { executors: 2 })).files["model.json"]);
  const threads = coordinator.logs.filter(({ pass }) => pass === "boosting-grow").map(({ thread }) => thread);
  expect(threads.sort().join("")).toBe("000111222333444");
});
