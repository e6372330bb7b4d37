/** What a command says on standard error: lines for people, or under KEELFIT_MESSAGES=json, an object to a line for programs. */
import { printable } from "./text.ts";

export const SPEAKS_JSON = process.env.KEELFIT_MESSAGES === "json";

export type MessageKind = "note" | "warning" | "error";

/** @param code Of an error. */
export function lineOf(kind: MessageKind, message: string, code?: string): string {
  return SPEAKS_JSON ? JSON.stringify({ kind, message, code }) : printable(`${kind}: ${message}`);
}

export function tell(kind: MessageKind, message: string, code?: string): void {
  process.stderr.write(`${lineOf(kind, message, code)}\n`);
}
