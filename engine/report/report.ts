/** report.html, from all that a training job found. */

import type { Notices } from "../columns/notices.ts";
import type { Chosen } from "../jobs/choose.ts";
import type { TrainJob, TrainReport } from "../jobs/job.ts";
import { SPENT_ON } from "../jobs/time-spent.ts";
import type { Fitted } from "../learners/learners.ts";
import { learnerNamed } from "../learners/learners.ts";
import type { Trained } from "../learners/trainer.ts";
import type { Model } from "../model/model.ts";
import type { JobSpec } from "../spec/schema.ts";
import type { Placed } from "../steps/step.ts";
import type { Diagnostics } from "../tasks/metrics.ts";
import { METRIC_NAMES, METRICS } from "../tasks/metrics.ts";
import type { ReportContent } from "./content.ts";
import { effectsOf } from "./effects.ts";
import { outlineOf } from "./outline.ts";
import { pageOf } from "./page.ts";
import type { Sampled } from "./sample.ts";

const MOST_IMPORTANCES = 30;

const REASONS = {
  malformed: "Malformed",
  badValue: "A bad value",
  unmatched: "No match in the join",
  noTime: "No time to be split by",
  nullValue: "A null label, weight or feature",
  unseenLabel: "A label that no training row has",
} as const;

export interface Findings {
  readonly job: TrainJob;
  readonly model: Model;
  readonly steps: readonly Placed[];
  readonly metrics: TrainReport;
  readonly trained: Trained<Fitted>;
  readonly split: ReportContent["split"];
  readonly diagnostics?: Diagnostics;
  readonly objectives: number[];
  readonly chosen: Chosen;
  readonly sampled: Sampled;
  /** Of the training data. */
  readonly notices: Notices;
}

export function reportOf(findings: Findings): string {
  const { job, model, metrics, trained, split, diagnostics, objectives, chosen, sampled } = findings;
  const importances = trained.tables["importances.csv"]?.slice(1);
  const view = importances && learnerNamed(model.fitted.learner).scorer.show(model.fitted, model);
  const content: ReportContent = {
    name: job.name ?? model.label.column,
    learner: model.fitted.learner,
    label: model.label.column,
    parameters: chosen.parameters,
    setting: settingOf(job.spec),
    heldOutLosses: trained.heldOutLosses ? [trained.heldOutLosses] : (chosen.heldOutLosses ?? []),
    ...{ metrics, split, diagnostics, objectives, ...sampled },
    headlines: METRIC_NAMES.filter((name) => METRICS[name].isHeadline),
    spentOn: SPENT_ON,
    effects: trained.linear && effectsOf(trained.linear, model.features, model.steps),
    importances: importances && {
      shown: importances
        .slice(0, MOST_IMPORTANCES)
        .map(([name, value]) => ({ feature: String(name), importance: Number(value) })),
      count: importances.length,
    },
    tree: view?.kind === "tree" ? { root: outlineOf(view.rule, metrics.labels), trees: view.trees } : undefined,
    droppedRows: droppedRows(findings),
    droppedColumns: job.leftOut ?? [],
  };
  return pageOf("report", content);
}

function settingOf({ split, testData, weight, offset, balanceClasses }: JobSpec): string[] {
  const isRuled = split?.group !== undefined || split?.time !== undefined;
  return [
    split?.time !== undefined && `The earliest rows by ${split.time} train.`,
    split?.group !== undefined && `Rows with one ${split.group} are in one split.`,
    !isRuled && (split?.validation || split?.test) && "Rows are held out at random.",
    split?.stratify && "Each split has each class's share.",
    split?.validationWhere && `The validation rows are those where ${split.validationWhere}.`,
    split?.testWhere && `The test rows are those where ${split.testWhere}.`,
    testData && "The test rows are from files of their own.",
    weight !== undefined && `Rows are weighted by ${weight}.`,
    balanceClasses && "The classes weigh the same in the fit, so probabilities lean towards the rare ones.",
    offset !== undefined && `${offset} is added to the margin.`,
  ].filter((sentence) => typeof sentence === "string");
}

/** In the order in which rows meet each reason. A row counts under the first. */
function droppedRows({ notices, steps }: Findings): ReportContent["droppedRows"] {
  const noticed = (...kinds: (keyof typeof REASONS)[]): ReportContent["droppedRows"] =>
    kinds.map((kind) => ({ why: REASONS[kind], rows: notices.get(kind)?.rows ?? 0 }));
  const bySteps = steps.flatMap(({ step, place }) => {
    const rows = notices.get("droppedByStep")?.subjects.get(place) ?? 0;
    if (step.kind === "filter") return [{ why: `The filter ${step.sql}`, rows }];
    return step.kind === "dropNulls" ? [{ why: `dropNulls of ${step.columns.join(", ")}`, rows }] : [];
  });
  const all = [
    ...noticed("malformed", "badValue", "unmatched", "noTime"),
    ...bySteps,
    ...noticed("nullValue", "unseenLabel"),
  ];
  return all.filter(({ rows }) => rows > 0);
}
