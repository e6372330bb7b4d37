/** A weighted sum of other models' raw predictions. Being a sum, it can be explained and exported as they can. */
import type { ExampleSchema, Features } from "../../examples/examples.ts";
import type { RowValues, Scorer } from "../learner.ts";
import { outputCount } from "../trees/stored-tree.ts";
import { type Blend, type FittedMember, type MemberName, memberNamed } from "./schema.ts";
import { nullAsZero, type Shapes, shaped, shapedSchema, termsOfShape } from "./shapes.ts";

export interface CompiledMember {
  readonly learner: MemberName;
  readonly weight: number;
  readonly shapes: Shapes;
  /** As it sees the features. */
  readonly schema: ExampleSchema;
  readonly compiled: unknown;
}

export function isLinear(learner: MemberName): boolean {
  return !memberNamed(learner).takesNulls;
}

function schemaOf({ fitted, shapes }: FittedMember, schema: ExampleSchema): ExampleSchema {
  return isLinear(fitted.learner) ? shapedSchema(schema, shapes) : schema;
}

export function compileMember(member: FittedMember, { features, label, weight }: ExampleSchema): CompiledMember {
  const [{ learner }, schema] = [member.fitted, schemaOf(member, { features, label, weight })];
  const compiled = memberNamed(learner).scorer.compile(member.fitted, schema);
  return { learner, weight: member.weight, shapes: member.shapes, schema, compiled };
}

export function rawOfMember({ learner, shapes, schema, compiled }: CompiledMember, features: Features): Float64Array[] {
  return memberNamed(learner).scorer.raw(compiled, schema, isLinear(learner) ? shaped(features, shapes) : features);
}

/** @param raws Each member's. */
export function blended(
  intercepts: readonly number[],
  members: readonly { weight: number }[],
  raws: readonly (readonly Float64Array[])[],
): Float64Array[] {
  return intercepts.map((intercept, k) => {
    const margins = new Float64Array(raws[0][k].length).fill(intercept);
    for (const [at, { weight }] of members.entries()) {
      const own = raws[at][k];
      for (let row = 0; row < margins.length; row++) margins[row] += weight * own[row];
    }
    return margins;
  });
}

function oneRowOf(member: FittedMember, schema: ExampleSchema): (values: RowValues) => Float64Array[] {
  const { learner } = member.fitted;
  const rawOf = memberNamed(learner).scorer.forOneRow(member.fitted, schemaOf(member, schema));
  if (!isLinear(learner)) return rawOf;
  const terms = member.shapes?.map(termsOfShape) ?? schema.features.numeric.map(() => [nullAsZero]);
  return (values) => rawOf(values.flatMap((value, at) => terms[at]?.map((term) => term(value)) ?? value));
}

function mismatchOf(member: FittedMember, schema: ExampleSchema): string | undefined {
  const [{ fitted, shapes }, outputs] = [member, outputCount(schema)];
  const { scorer, tasks } = memberNamed(fitted.learner);
  const isOfTask = (schema.label.classes.length > 0 ? "classification" : "regression") in tasks;
  const isAdditive = !("link" in fitted) && !("margins" in fitted && fitted.margins.length !== outputs);
  const isRising = shapes?.every(({ knots }) => knots.every((knot, at) => at === 0 || knot > knots[at - 1])) ?? true;
  if (!isOfTask || !isAdditive || !isRising || (shapes && shapes.length !== schema.features.numeric.length)) {
    return "a member does not match its label or its features";
  }
  return scorer.mismatch(fitted, schemaOf(member, schema));
}

export const scorer: Scorer<Blend, { intercepts: number[]; members: CompiledMember[] }> = {
  compile: ({ intercepts, members }, schema) => ({
    intercepts,
    members: members.map((member) => compileMember(member, schema)),
  }),
  raw: ({ intercepts, members }, _, features) =>
    blended(
      intercepts,
      members,
      members.map((member) => rawOfMember(member, features)),
    ),
  forOneRow({ intercepts, members }, schema) {
    const scorers = members.map((member) => oneRowOf(member, schema));
    return (values) =>
      blended(
        intercepts,
        members,
        scorers.map((rawOf) => rawOf(values)),
      );
  },
  mismatch: ({ intercepts, members }, schema) =>
    intercepts.length === outputCount(schema)
      ? members.map((member) => mismatchOf(member, schema)).find(Boolean)
      : "its margins do not match its classes",
  show({ members }, schema, tree) {
    const forests = members.flatMap(({ fitted }) => ("trees" in fitted ? [fitted] : []));
    if (tree !== undefined && forests.length > 0)
      return memberNamed(forests[0].learner).scorer.show(forests[0], schema, tree);
    const rows = members.map(({ fitted, weight }) => [
      fitted.learner,
      weight,
      "trees" in fitted ? fitted.trees.length : null,
    ]);
    return { kind: "table", table: [["member", "weight", "trees"], ...rows] };
  },
};
