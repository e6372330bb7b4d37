/** How each task's label gets from a column into examples. */
import { decodeNumbers } from "../columns/coding.ts";
import type { NumberColumn } from "../columns/column.ts";
import { columnOf, type Frame } from "../columns/frame.ts";
import type { RowSelector } from "../columns/select.ts";
import type { Use } from "../sources/types.ts";
import { classesAt, classesFrom, classesIn, classifyRows } from "./classes.ts";
import type { Examples, LabelSchema, TaskName } from "./examples.ts";

interface LabelKind {
  readonly uses: readonly Use[];
  /** Of one partition. */
  readonly classesIn: typeof classesIn;
  /** From those of all partitions. */
  readonly classesFrom: typeof classesFrom;
  /** It may drop rows of the frame, and so comes before any are selected. */
  labelsOf(frame: Frame, label: LabelSchema): (selector: RowSelector) => Pick<Examples, "classes" | "targets">;
}

export const LABEL_KINDS: Record<TaskName, LabelKind> = {
  classification: {
    uses: ["level", "spelled"],
    classesIn,
    classesFrom,
    labelsOf(frame, label) {
      const classOf = classifyRows(frame, label);
      return ({ rows }) => ({ classes: classesAt(classOf, rows), targets: null });
    },
  },
  regression: {
    uses: ["number"],
    classesIn: () => new Map(),
    classesFrom: () => [],
    labelsOf: (frame, label) => (selector) => ({
      classes: new Uint8Array(0),
      targets: decodeNumbers(selector.select(columnOf(frame, label.column) as NumberColumn)),
    }),
  },
};
