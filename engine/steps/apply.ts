/** What each step does to a frame. All but SQL rewrite a dictionary and leave the rows' codes alone. */
import { toText } from "../columns/coding.ts";
import { asNumberColumn, type Column, type NumberColumn } from "../columns/column.ts";
import { columnOf, dropMarked, type Frame, markEntries, markNulls, numbersOf, setColumn } from "../columns/frame.ts";
import { note } from "../columns/notices.ts";
import { cos, sin } from "../kernels/math.ts";
import type { Stage } from "../passes/contract.ts";
import type { Resources } from "../passes/resources.ts";
import { PLAIN, parseCell } from "../sources/cells.ts";
import { sqlError } from "./sql-check.ts";
import { evaluateSql } from "./sql-evaluate.ts";
import { cyclicNames, type FillValue, type Placed, powerNames } from "./step.ts";

export interface StepRun {
  readonly steps: readonly Placed[];
  /** In prediction a row on which SQL fails is a row that cannot be scored, as no filter has run to guard it. */
  readonly tolerant: boolean;
}

export const stepsStage: Stage<Frame, StepRun, Frame> = {
  name: "steps",
  async apply(frame, { steps, tolerant }, { resources }) {
    for (const placed of steps) await applyStep(frame, placed, tolerant, resources);
    return frame;
  },
};

async function applyStep(
  frame: Frame,
  { step, place }: Placed,
  tolerant: boolean,
  resources: Resources,
): Promise<void> {
  const drop = (column: Column, marks: Uint8Array | undefined): void =>
    note(frame.notices, "droppedByStep", place, dropMarked(frame.roles, column, marks));
  switch (step.kind) {
    case "derive":
      setColumn(frame, step.column, await evaluateSql(frame, { ...step, place, tolerant }, resources));
      break;
    case "filter": {
      const verdict = await evaluateSql(frame, { ...step, place, tolerant }, resources);
      if (verdict.type !== "boolean") {
        throw sqlError(
          { ...step, place },
          `a filter must be true or false, not ${verdict.type}. Compare it with something.`,
        );
      }
      drop(
        verdict,
        markEntries(verdict, (value) => value !== 1),
      );
      break;
    }
    case "dropNulls":
      for (const name of step.columns) {
        drop(columnOf(frame, name), markNulls(columnOf(frame, name)));
      }
      break;
    case "fillNulls":
      setColumn(frame, step.column, filled(columnOf(frame, step.column), step.value));
      break;
    case "markNulls":
      setColumn(
        frame,
        step.as,
        mapped(numbersOf(frame, step.column, place), (value) => Number(Number.isNaN(value))),
      );
      break;
    case "standardize": {
      const { mean, deviation } = step;
      // As in Spark, a constant column becomes 0.
      const standard = (value: number): number => (deviation > 0 ? (value - mean) / deviation : value - value);
      setColumn(frame, step.as, mapped(numbersOf(frame, step.column, place), standard));
      break;
    }
    case "polynomial": {
      const base = numbersOf(frame, step.column, place);
      let power = base;
      for (const name of powerNames(step.column, step.degree)) {
        power = mapped(power, (value, entry) => value * base.values[entry]);
        setColumn(frame, name, power);
      }
      break;
    }
    case "cyclic": {
      const angle = mapped(numbersOf(frame, step.column, place), (value) => (2 * Math.PI * value) / step.period);
      const [sine, cosine] = cyclicNames(step.column);
      setColumn(frame, sine, mapped(angle, sin));
      setColumn(frame, cosine, mapped(angle, cos));
      break;
    }
  }
}

function mapped({ codes, values }: NumberColumn, change: (value: number, entry: number) => number): NumberColumn {
  return { type: "double", codes, values: values.map(change) };
}

/** The column keeps its type if the value is of it, and otherwise widens: to double, or to text. */
export function filled(given: Column, value: FillValue): Column {
  const column = (typeof value === "number" && asNumberColumn(given)) || given;
  if (column.type !== "string") {
    const isTime = column.type === "date" || column.type === "timestamp";
    const number = typeof value === "string" || isTime ? parseCell(column.type, String(value), PLAIN) : Number(value);
    const fits = column.type === "boolean" ? number === 0 || number === 1 : Number.isInteger(number);
    if (fits || (Number.isFinite(number) && !isTime)) {
      const values = column.values.map((known) => (Number.isNaN(known) ? number : known));
      return { type: fits ? column.type : "double", codes: column.codes, values };
    }
  }
  const { codes, values } = toText(column);
  return { type: "string", codes, values: values.map((known) => known ?? String(value)) };
}
