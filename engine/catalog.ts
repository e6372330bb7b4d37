/** All that a worker can be asked to run. */

import { trialPass, trialViewStage } from "./auto/trials.ts";
import { assembleStage } from "./examples/assemble.ts";
import { balanceStage, classWeightsPass } from "./examples/balance.ts";
import { dropInvalidStage } from "./examples/drop-invalid.ts";
import { levelCountsPass } from "./examples/fit-schema.ts";
import { gatherPass } from "./examples/gather.ts";
import { trainingRowsPass } from "./examples/keep-nulls.ts";
import { splitSizesPass } from "./examples/split-sizes.ts";
import { parseQueryPass, runQueryPass } from "./explore/query.ts";
import { describePass } from "./explore/summary.ts";
import { LEARNER_NAMES, learnerNamed } from "./learners/learners.ts";
import { joinPartsPass, predictPass } from "./outputs/predictions/passes.ts";
import { echoPass } from "./passes/echo.ts";
import type { Catalog } from "./passes/task-runner.ts";
import { measureListsPass } from "./sources/columns.ts";
import { measurePiecesPass } from "./sources/containers/pieces.ts";
import { conformStage, placePass, readStage, surveyPass } from "./sources/frames.ts";
import { inspectFilesPass } from "./sources/inspect.ts";
import { joinStage } from "./sources/join.ts";
import { verdictStage, verdictsPass } from "./sources/screen.ts";
import { splitStage } from "./sources/split.ts";
import { readTablePass } from "./sources/tables/pass.ts";
import { assignStage, blockCountsPass, classCountsPass } from "./splits/assign.ts";
import { rehearseStage } from "./splits/rehearsal.ts";
import { stepsStage } from "./steps/apply.ts";
import { checkSqlPass } from "./steps/sql-check.ts";
import { digitCountsPass, momentsPass, valueCountsPass } from "./steps/statistics.ts";
import { TASKS } from "./tasks/tasks.ts";
import { foldingPasses } from "./tuning/folding.ts";
import { foldStage, viewStage } from "./tuning/folds.ts";
import { sharedPassOver } from "./tuning/shared-pass.ts";

export async function loadCatalog(): Promise<Catalog> {
  const trainers = await Promise.all(LEARNER_NAMES.map((name) => learnerNamed(name).loadTrainer()));
  const overExamples = [
    splitSizesPass,
    ...new Set(trainers.flatMap(({ passes }) => passes)),
    ...Object.values(TASKS).flatMap(({ passes }) => passes),
  ];

  return {
    stages: [
      readStage,
      conformStage,
      splitStage,
      joinStage,
      verdictStage,
      stepsStage,
      dropInvalidStage,
      assembleStage,
      ...[rehearseStage, assignStage, balanceStage],
      foldStage,
      viewStage,
      trialViewStage,
      ...new Set(trainers.flatMap(({ stages }) => stages)),
    ],
    routines: trainers.flatMap(({ routines = [] }) => routines),
    passes: [
      ...[echoPass, describePass, parseQueryPass, runQueryPass],
      ...[readTablePass, inspectFilesPass, measurePiecesPass, measureListsPass, surveyPass, placePass, verdictsPass],
      ...[checkSqlPass, momentsPass, digitCountsPass, valueCountsPass],
      ...[trainingRowsPass, levelCountsPass, ...overExamples, sharedPassOver(overExamples)],
      ...[classCountsPass, blockCountsPass, classWeightsPass, ...foldingPasses, gatherPass, trialPass],
      ...[predictPass, joinPartsPass],
    ],
  };
}
