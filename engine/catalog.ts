/** Every pass and stage that a worker can be asked to run. */
import { assembleStage, tallyPass } from "./examples/assemble.ts";
import { censusPass } from "./examples/census.ts";
import { screenStage } from "./examples/screen.ts";
import { parseQueryPass, runQueryPass } from "./explore/query.ts";
import { describePass } from "./explore/summary.ts";
import { TRAINERS } from "./learners/trainers.ts";
import { refinePass, tabulatePass } from "./metrics/passes.ts";
import { errorsPass } from "./metrics/regression.ts";
import { joinPartsPass, predictPass } from "./outputs/predictions/passes.ts";
import { echoPass } from "./passes/echo.ts";
import type { Catalog } from "./passes/executor.ts";
import { measureListsPass } from "./sources/columns.ts";
import { scanBlocksPass } from "./sources/csv/cut.ts";
import { conformStage, placePass, readStage, surveyPass } from "./sources/frames.ts";
import { joinStage } from "./sources/join.ts";
import { inspectFilesPass } from "./sources/source.ts";
import { splitStage } from "./sources/split.ts";
import { readTablePass } from "./sources/tables/pass.ts";
import { stepsStage } from "./steps/apply.ts";
import { checkSqlPass } from "./steps/sql-check.ts";
import { digitCountsPass, momentsPass, valueCountsPass } from "./steps/statistics.ts";
import { foldStage, viewStage } from "./tuning/folds.ts";
import { sharedPassOver } from "./tuning/shared-pass.ts";

const learners = Object.values(TRAINERS);
const overExamples = [
  tallyPass,
  ...new Set(learners.flatMap(({ passes }) => passes)),
  tabulatePass,
  refinePass,
  errorsPass,
];

export const CATALOG: Catalog = {
  stages: [
    readStage,
    conformStage,
    splitStage,
    joinStage,
    stepsStage,
    screenStage,
    assembleStage,
    foldStage,
    viewStage,
    ...new Set(learners.flatMap(({ stages }) => stages)),
  ],
  passes: [
    ...[echoPass, describePass, parseQueryPass, runQueryPass],
    ...[readTablePass, inspectFilesPass, scanBlocksPass, measureListsPass, surveyPass, placePass],
    ...[checkSqlPass, momentsPass, digitCountsPass, valueCountsPass],
    ...[censusPass, ...overExamples, sharedPassOver(overExamples)],
    ...[predictPass, joinPartsPass],
  ],
};
