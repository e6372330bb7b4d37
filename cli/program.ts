import { Command } from "commander";
import { VERSION } from "../engine/version.ts";
import { addCoordinator } from "./commands/coordinator.ts";
import { addDescribe } from "./commands/describe.ts";
import { addEvaluate } from "./commands/evaluate.ts";
import { addExport } from "./commands/export.ts";
import { addJobCommands } from "./commands/jobs.ts";
import { addPlan } from "./commands/plan.ts";
import { addPredict } from "./commands/predict.ts";
import { addScale } from "./commands/scale.ts";
import { addSchema } from "./commands/schema.ts";
import { addShow } from "./commands/show.ts";
import { addSql } from "./commands/sql.ts";
import { addSubmit } from "./commands/submit.ts";
import { addTrain } from "./commands/train.ts";
import { addWorker } from "./commands/worker.ts";

/** It throws a CommanderError where Commander would end the process. */
export function createProgram(): Command {
  const program = new Command("keelfit")
    .description("Distributed training for tabular models.")
    .version(VERSION)
    .showHelpAfterError("Add --help to see the usage.")
    .exitOverride();
  for (const add of [addTrain, addPredict, addEvaluate, addExport, addDescribe, addSql, addShow, addPlan, addScale])
    add(program);
  for (const add of [addCoordinator, addWorker, addSubmit, addJobCommands, addSchema]) add(program);
  return program;
}
