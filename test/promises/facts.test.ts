import { expect, test } from "vitest";
import { brokenIn, columnsOf, fieldsOf, type Schema, shapeOf } from "./facts.ts";

const depth: Schema = { type: "integer", minimum: 1, maximum: 30, default: 5 };
const loss: Schema = { enum: ["squared"] };
const breaks = (properties: Schema["properties"], required?: string[]) =>
  brokenIn(fieldsOf({ properties: { depth, loss } }), fieldsOf({ properties, required }));

test("a schema may gain fields and choices, and widen its types and bounds", () => {
  const wider = { ...depth, type: "number", minimum: 0, maximum: undefined };
  expect(breaks({ depth: wider, loss: { enum: ["huber", "squared"] }, leaves: depth })).toEqual([]);
});

test("a schema may not lose a field or a choice, narrow a bound, change a default or require more", () => {
  expect(breaks({ depth })).toEqual(["loss: may be squared", "loss: optional"]);
  expect(breaks({ depth, loss: { enum: ["huber"] } })).toEqual(["loss: may be squared"]);
  expect(breaks({ depth: { ...depth, minimum: 2, maximum: 15, default: 6 }, loss }, ["loss"])).toEqual([
    "depth: is at least 1",
    "depth: is at most 30",
    "depth: default = 5",
    "loss: optional",
  ]);
});

test("a result may gain fields and change its figures, but not lose a field or change its type", () => {
  const released = { result: shapeOf({ fit: { passes: 7 }, trials: [{ score: 1 }], warnings: ["a"] }) };
  const more = { fit: { passes: 3, aic: 1 }, trials: [{ score: 2 }], warnings: [] };
  expect(brokenIn(released, { result: shapeOf(more) })).toEqual([]);
  expect(brokenIn(released, { result: shapeOf({ ...more, fit: { passes: "3" }, trials: [{}] }) })).toEqual([
    "result: fit.passes is number",
    "result: trials[].score is number",
  ]);
});

test("a table may gain columns only at its end", () => {
  const table = (header: string) => ({ table: columnsOf(`${header}\n`, "t") });
  expect(brokenIn(table("a,b"), table("a,b,c"))).toEqual([]);
  expect(brokenIn(table("a,b"), table("a,c,b"))).toEqual(["table: t column 2 is b"]);
});
