import type { ExampleSchema } from "../../examples/examples.ts";
import { total } from "../../passes/sums.ts";
import { IDENTITY } from "../../tasks/regression/scores.ts";
import { type Anatomy, BY_SOFTMAX, BY_VALUE } from "../anatomy.ts";
import { defineLearner } from "../learner.ts";
import { SOFTMAX } from "../softmax.ts";
import { type Blend, fittedSchema, memberNamed, parametersSchema } from "./schema.ts";
import { scorer } from "./scorer.ts";

export const blend = defineLearner({
  parameters: parametersSchema,
  fitted: fittedSchema,
  scorer,
  tasks: { classification: SOFTMAX, regression: IDENTITY },
  anatomy,
  loadTrainer: async () => (await import("./trainer.ts")).trainer,
  takesSparse: true,
  takesNulls: true,
  formatOf: ({ members }) => (members.some(({ fitted }) => "means" in fitted) ? 7 : 3),
});

function anatomy({ intercepts, members }: Blend, schema: ExampleSchema): Anatomy {
  const own = members.map(({ fitted }) => memberNamed(fitted.learner).anatomy?.(fitted, schema) as Anatomy);
  return {
    intercepts: intercepts.map(
      (intercept, k) => intercept + total(members.map(({ weight }, at) => weight * own[at].intercepts[k])),
    ),
    parts: members.flatMap(({ weight, shapes }, at) =>
      own[at].parts.map((part) => ({ ...part, weight: weight * part.weight, ...(shapes && { shapes }) })),
    ),
    response: schema.label.classes.length > 0 ? BY_SOFTMAX : BY_VALUE,
  };
}
