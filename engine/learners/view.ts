/** A model, for a person to read. */
import type { Table } from "../outputs/csv.ts";
import { ANY_VALUE } from "./trees/stored-tree.ts";

/** `orNull` is set in a model that keeps nulls. */
export interface Threshold {
  atMost: number;
  orNull?: boolean;
}

export type Rule =
  | { prediction: string | number; probabilities?: number[]; weight: number }
  | ({ feature: string; yes: Rule; no: Rule } & (Threshold | { in: string[] }));

export type View = { kind: "table"; table: Table } | { kind: "tree"; tree: number; trees: number; rule: Rule };

export function thresholdInWords({ atMost, orNull }: Threshold, sign: string, digits: number): string {
  if (atMost === ANY_VALUE && orNull === false) return "is not null";
  return `${sign} ${Number(atMost.toPrecision(digits))}${orNull ? " or null" : ""}`;
}
