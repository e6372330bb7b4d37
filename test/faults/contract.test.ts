/**
 * What every learner promises of real processes, and of simulated faults.
 * test/engine/learners/contract.test.ts has the rest.
 */
import { describe, expect, test } from "vitest";
import { Coordinator } from "../support/coordinator.ts";
import { folderWith, manifestOf, trainIn } from "../support/jobs.ts";
import { COMMON, LASTING, VARIANTS } from "../support/learner-cases.ts";
import { testSameBytes } from "../support/same-bytes.ts";
import { people, toCsv } from "../support/tables.ts";

const dataRoot = folderWith({ "data.csv": toCsv(people(60_000)) });
const isWorking = ({ progress, executors }) =>
  executors.length > 0 && (progress?.passes > 0 || progress?.stage === "tune");

test.each(Object.entries(LASTING))(
  "%s gives the same model through a killed worker and a killed coordinator",
  async (_, own) => {
    const spec = { ...COMMON, ...own, data: { partitionSize: "64k" } };
    const coordinator = await Coordinator.start({ dataRoot });
    await coordinator.client.submit(manifestOf({ ...spec, cluster: { maxCores: 1 } }, "job"));
    // With its only worker gone, the job cannot end before the coordinator goes too.
    process.kill((await coordinator.until("job", isWorking)).executors[0].pid, "SIGKILL");
    await coordinator.until("job", ({ lostWorkers }) => lostWorkers === 1);
    await coordinator.stop("SIGKILL");
    await coordinator.restart();
    const { model, log } = await coordinator.finish("job");
    expect(log).toContainEqual(expect.stringContaining("Resuming from a checkpoint"));
    expect(model).toBe((await trainIn(dataRoot, spec)).files["model.json"]);
  },
);

const small = folderWith({ "data.csv": toCsv(people(3000)) });

describe.each(Object.entries({ ...LASTING, ...VARIANTS }))("%s", (_, own) =>
  testSameBytes(small, { ...COMMON, ...own, data: { partitionSize: "4k" } }),
);
