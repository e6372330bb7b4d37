/** A model of trees as LightGBM's text. Its features are the model's, in their order. */
import { listOf, quote } from "../../errors.ts";
import type { Anatomy, TreesPart } from "../../learners/anatomy.ts";
import { asRegression } from "../../learners/trees/stored-tree.ts";
import { type Blueprint, distinctNames, type Exported } from "../blueprint.ts";
import { refusal } from "../features.ts";
import { fill } from "../formula.ts";
import { inputSql } from "../sql/export.ts";
import { categoriesOf, numericColumnOf, UNSEEN_CATEGORY } from "./columns.ts";
import { treeText } from "./trees.ts";

export async function toLightGbm(blueprint: Blueprint, table: string | undefined): Promise<Exported> {
  const { model, anatomy, features } = blueprint;
  const { intercepts, parts } = anatomy;
  if (!parts.every((part): part is TreesPart => part.kind === "trees"))
    throw refusal(
      `LightGBM's text holds only trees, and this ${model.fitted.learner} has other parts. Use ONNX or SQL.`,
    );
  if (features.offset) throw refusal("LightGBM's text has no place for an offset. Use ONNX or SQL.");

  const numeric = features.numeric.map((term) => numericColumnOf(term, features.names));
  const columns = { schema: asRegression(model), numeric, categorical: features.categorical };
  const sources = [...numeric.map(({ term }) => term), ...features.categorical.map(({ source }) => source)];
  const ownNames = sources.map((term) => features.names.get(term) as string);
  const names = distinctNames(ownNames.map((name) => name.replace(/[\s\p{Cc}]/gu, "_")));
  const categories = features.categorical.map((_, column) => categoriesOf(blueprint, column));

  // The margins take the trees in turn, and each one's first has its intercept.
  const rounds = parts.flatMap((part) => part.forests[0].map((_, round) => ({ part, round })));
  const trees = rounds.flatMap(({ part: { forests, weight, isMean }, round }, at) =>
    forests.map((forest, k) =>
      treeText(
        forest[round],
        columns,
        (value) => (weight * value) / (isMean ? forest.length : 1) + (at === 0 ? intercepts[k] : 0),
      ),
    ),
  );
  const objective = objectiveOf(anatomy);
  const lines = [
    ...[
      "tree",
      "version=v4",
      `num_class=${intercepts.length}`,
      `num_tree_per_iteration=${intercepts.length}`,
      "label_index=0",
    ],
    `max_feature_idx=${names.length - 1}`,
    ...(objective ? [`objective=${objective}`] : []),
    `feature_names=${names.join(" ")}`,
    `feature_infos=${[...numeric.map(() => "[-inf:inf]"), ...categories.map((own) => [...own.keys()].join(":"))].join(" ")}`,
    "",
    ...trees.map((text, at) => `Tree=${at}\n${text}\n`),
    ...["end of trees", "", `pandas_categorical:${JSON.stringify(categories)}`, ""],
  ];

  const matrix = [
    ...numeric.map(({ term }) => fill(term, Number.NaN)),
    ...features.categorical.map(({ index }) => index),
  ];
  const isTime = ({ kind }: (typeof sources)[number]): boolean => kind === "date" || kind === "timestamp";
  const areRaw =
    sources.every((term) => term.op === "column" && !isTime(term)) && new Set(ownNames).size === names.length;
  const sql = areRaw
    ? undefined
    : await inputSql(
        blueprint,
        table,
        matrix.map((term, at) => ({ name: names[at], term })),
      );
  return { content: lines.join("\n"), inputs: names, inputSql: sql, notes: notesOn(blueprint, numeric, ownNames) };
}

/** With none, LightGBM gives the sums of the leaves as they are. */
function objectiveOf({ response, intercepts }: Anatomy): string | undefined {
  if (response.kind === "softmax")
    return intercepts.length > 1 ? `multiclass num_class:${intercepts.length}` : "binary sigmoid:1";
  if (response.kind === "link" && response.link === 0) return "poisson";
  return intercepts.length > 1 ? undefined : "regression";
}

function notesOn(
  { model, features }: Blueprint,
  numeric: readonly { ofNull: number }[],
  names: readonly string[],
): string[] {
  const [ofNumbers, ofLevels] = [names.slice(0, numeric.length), names.slice(numeric.length)];
  const needed = [
    ...ofNumbers.filter((_, at) => !model.features.nulls && Number.isNaN(numeric[at].ofNull)),
    ...ofLevels.filter((_, at) => features.categorical[at].ofNull === undefined),
  ];
  const confused = ofLevels.filter(
    (_, at) => (features.categorical[at].ofNull ?? Infinity) < model.features.categorical[at].levels.length,
  );
  return [
    needed.length > 0 &&
      `LightGBM scores every row, but the model has no score for one with a null in ${listOf(needed.map(quote))}. Leave such rows out.`,
    confused.length > 0 &&
      `LightGBM takes an unknown category for a null, which the model tells apart in ${listOf(confused.map(quote))}. ` +
        `Give unseen levels there as the last of pandas_categorical, ${quote(UNSEEN_CATEGORY)}.`,
  ].filter((note) => typeof note === "string");
}
