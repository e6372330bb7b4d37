/** A model, for a person to read. */
import type { Table } from "../outputs/csv.ts";

export type Rule =
  | { prediction: string | number; probabilities?: number[]; weight: number }
  | ({ feature: string; yes: Rule; no: Rule } & ({ atMost: number } | { in: string[] }));

export type View = { kind: "table"; table: Table } | { kind: "tree"; tree: number; trees: number; rule: Rule };
