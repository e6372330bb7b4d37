import { type Address, borrowWorkspace, Workspace } from "../../kernels/workspace.ts";
import { BY_SOFTMAX } from "../anatomy.ts";
import { defineLearner, type Scorer } from "../learner.ts";
import { type CompiledMargin, compileMargins, MarginTables, mismatchOf, oneRowMargins } from "../linear/margins.ts";
import { termNames } from "../linear/terms.ts";
import { SOFTMAX } from "../softmax.ts";
import { Network, UNIT_BYTES } from "./network.ts";
import { fittedSchema, type PerceptronModel, parametersSchema } from "./schema.ts";

const scorer: Scorer<PerceptronModel, CompiledMargin[][]> = {
  compile: ({ layers }) => layers.map(compileMargins),

  raw([first, ...later], { features: schema, label }, features) {
    const workspace = borrowWorkspace();
    const output = workspace.allocate(UNIT_BYTES * label.classes.length);
    const network = new Network(workspace, later, output);
    const margins = label.classes.map(() => new Float64Array(features.rows));
    new MarginTables(workspace, first, schema, features).forEachBlock(network.values[0], (start, count) => {
      network.forward(count);
      for (const [k, column] of margins.entries()) column.set(unitAt(workspace, output, k, count), start);
    });
    return margins;
  },

  forOneRow({ layers: [first, ...later] }, { features, label }) {
    const [workspace, marginsOf] = [new Workspace(), oneRowMargins(first, features)];
    const output = workspace.allocate(UNIT_BYTES * label.classes.length);
    const network = new Network(workspace, later.map(compileMargins), output);
    return (values) => {
      for (const [unit, margin] of marginsOf(values).entries()) {
        unitAt(workspace, network.values[0], unit, 1).set(margin);
      }
      network.forward(1);
      return label.classes.map((_, k) => unitAt(workspace, output, k, 1));
    };
  },

  mismatch({ layers }, { features, label }) {
    const areJoined = layers
      .slice(1)
      .every((units, before) => units.every(({ coefficients }) => coefficients.length === layers[before].length));
    if (!areJoined || layers.at(-1)?.length !== label.classes.length) {
      return "its layers do not match each other and its classes";
    }
    return mismatchOf(layers[0], features);
  },

  show({ layers }, { features, label }) {
    const nameOf = (layer: number, unit: number): string =>
      layer === layers.length - 1
        ? `${label.column} = ${label.classes[unit].spelling}`
        : `hidden ${layer + 1}.${unit + 1}`;
    const rows = layers.flatMap((units, layer) => {
      const inputs =
        layer === 0
          ? termNames(features)
          : ["(intercept)", ...layers[layer - 1].map((_, unit) => nameOf(layer - 1, unit))];
      return units.flatMap(({ intercept, coefficients }, unit) =>
        [intercept, ...coefficients].map((weight, at) => [nameOf(layer, unit), inputs[at], weight]),
      );
    });
    return { kind: "table", table: [["unit", "input", "weight"], ...rows] };
  },
};

export const multilayerPerceptron = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: { classification: SOFTMAX },
  anatomy: ({ layers }, { label }) => ({
    intercepts: label.classes.map(() => 0),
    parts: [{ kind: "network", weight: 1, layers }],
    response: BY_SOFTMAX,
  }),
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  formatOf: () => 2,
});

function unitAt(workspace: Workspace, layer: Address, unit: number, rows: number): Float64Array {
  return workspace.doubles(layer + UNIT_BYTES * unit, rows);
}
