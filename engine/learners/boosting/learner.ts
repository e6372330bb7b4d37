import { exp } from "../../kernels/math.ts";
import type { Regressor } from "../../tasks/regression/scores.ts";
import { BY_SOFTMAX } from "../anatomy.ts";
import { defineLearner, type Scorer } from "../learner.ts";
import { SOFTMAX } from "../softmax.ts";
import { type Forest, MAX_DEPTH } from "../trees/schema.ts";
import { type Compiled, compile, scorer as forests, oneRowSums, sumLeaves } from "../trees/scorer.ts";
import { asRegression, depthOf, outputCount } from "../trees/stored-tree.ts";
import { type BoostedModel, fittedSchema, parametersSchema } from "./schema.ts";

const scorer: Scorer<
  BoostedModel,
  Pick<BoostedModel, "intercepts" | "link" | "variancePower"> & { forests: Compiled[] }
> = {
  compile: (model, schema) => ({
    intercepts: model.intercepts,
    link: model.link,
    variancePower: model.variancePower,
    forests: forestsOf(model).map((forest) => compile(forest, asRegression(schema))),
  }),
  raw: ({ intercepts, forests }, _, features) =>
    marginsFrom(
      forests.flatMap((forest) => sumLeaves(forest, 1, features)),
      intercepts,
    ),
  forOneRow(model, schema) {
    const summers = forestsOf(model).map((forest) => oneRowSums(forest, asRegression(schema)));
    return (values) =>
      marginsFrom(
        summers.flatMap((sumsOf) => sumsOf(values)),
        model.intercepts,
      );
  },
  mismatch(model, schema) {
    if (model.link && schema.label.classes.length > 0) return "it has a link, which is for regression";
    const suitsClasses =
      model.intercepts.length === outputCount(schema) && model.trees.length % model.intercepts.length === 0;
    return suitsClasses ? forests.mismatch(model, asRegression(schema)) : "its margins do not match its classes";
  },
  show: (model, schema, tree) => forests.show(model, asRegression(schema), tree),
};

const BY_LINK: Regressor<Pick<BoostedModel, "link" | "variancePower">> = {
  predict: ([margins], { link }) => (link ? margins.map(exp) : margins),
  varianceOf: ({ variancePower }) => variancePower,
};

export const gradientBoostedTrees = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: { classification: SOFTMAX, regression: BY_LINK },
  anatomy: (model, { label }) => ({
    intercepts: model.intercepts,
    parts: [{ kind: "trees", weight: 1, forests: forestsOf(model).map(({ trees }) => trees), isMean: false }],
    response: label.classes.length > 0 ? BY_SOFTMAX : { kind: "link", link: model.link ? 0 : 1 },
  }),
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  takesNulls: true,
  takesOffset: true,
  formatOf: ({ link, variancePower, trees }) =>
    variancePower ? 6 : link || trees.some((tree) => depthOf(tree) > MAX_DEPTH) ? 5 : 2,
});

/** Each margin's trees. */
function forestsOf({ intercepts, trees }: BoostedModel): Forest[] {
  return intercepts.map((_, k) => ({ trees: trees.filter((_, at) => at % intercepts.length === k) }));
}

function marginsFrom(sums: Float64Array[], intercepts: readonly number[]): Float64Array[] {
  for (const [k, column] of sums.entries()) for (let row = 0; row < column.length; row++) column[row] += intercepts[k];
  return sums;
}
