/** From the cells that batches.ts finds to columns: of coded text, or of numbers. */
import { codeNumbers } from "../../columns/coding.ts";
import type { Column } from "../../columns/column.ts";
import type { KeyTable } from "../../columns/key-table.ts";
import { LONGEST_INLINE, TextCoder } from "../../columns/text-coder.ts";
import type { Address, Workspace } from "../../kernels/workspace.ts";
import { type DecimalSeparator, isNullWord, parseNumber } from "../cells.ts";
import { unquote } from "./grammar.ts";

/** One column's, in one batch. */
export interface Cells {
  readonly workspace: Workspace;
  /** All of its memory. */
  readonly memory: Buffer;
  readonly ends: Address;
  readonly stride: number;
  readonly rows: number;
  /** 16 bytes for each row. */
  readonly room: Address;
}

export interface Collector {
  add(cells: Cells): void;
  /** Nothing, if the cells were not all of its kind. */
  finish(): Column | undefined;
}

/** Cells are coded as they lie, so quotes cost nothing until they are taken off each distinct one. */
export function textCollector(table: KeyTable, expectedRows: number, decode: (bytes: Buffer) => string): Collector {
  const coder = new TextCoder(table, expectedRows);
  return {
    add({ workspace: { kernels, i32 }, memory, ends, stride, rows, room }) {
      const words = i32.subarray(room / 4, room / 4 + 4 * rows);
      if (kernels.copyCells(ends, stride, rows, room) > LONGEST_INLINE) {
        for (let row = 0; row < rows; row++) {
          if (words[4 * row] > LONGEST_INLINE) coder.setLong(words, row, memory, i32[ends / 4 + row * stride] + 1);
        }
      }
      coder.add(words);
    },
    finish() {
      const column = coder.finish(decode);
      return { ...column, values: column.values.map((cell) => cell && withoutQuotes(cell)) };
    },
  };
}

function withoutQuotes(cell: string): string {
  return /^ *"/.test(cell) ? unquote(cell.trim()) : cell;
}

export interface NumberRules {
  readonly decimalSeparator: DecimalSeparator;
  readonly nullValues: readonly string[];
  /** Where `powersOfTen` is in the workspace. */
  readonly powers: Address;
}

export function numberCollector(
  expectedRows: number,
  { decimalSeparator, nullValues, powers }: NumberRules,
): Collector {
  const point = (decimalSeparator === "," ? "," : ".").charCodeAt(0);
  let [values, size, hasText] = [new Float64Array(expectedRows), 0, false];
  return {
    add({ workspace: { kernels, i32, f64 }, memory, ends, stride, rows, room }) {
      if (hasText) return;
      if (size + rows > values.length) values = resized(values, 2 * (size + rows));
      const left = room + 8 * rows;
      const count = kernels.parseCells(ends, stride, rows, point, powers, room, left);
      values.set(f64.subarray(room / 8, room / 8 + rows), size);
      for (let at = 0; at < count; at++) {
        const row = i32[left / 4 + at];
        const cell = ends / 4 + row * stride;
        const text = withoutQuotes(memory.toString("utf8", i32[cell] + 1, i32[cell + 1])).trim();
        if (text === "" || isNullWord(text) || nullValues.includes(text)) continue;
        values[size + row] = parseNumber(text, decimalSeparator);
        hasText ||= Number.isNaN(values[size + row]);
      }
      size += rows;
    },
    finish() {
      if (hasText) return undefined;
      // A little room to spare costs less than a copy.
      const own = values.length > 1.125 * size ? values.slice(0, size) : values.subarray(0, size);
      return { type: "double", ...codeNumbers(own) };
    },
  };
}

function resized(values: Float64Array, length: number): Float64Array<ArrayBuffer> {
  const larger = new Float64Array(length);
  larger.set(values);
  return larger;
}
