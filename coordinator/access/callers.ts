/** Who may call the coordinator, and what each may do. */
import { readFileSync } from "node:fs";
import { parse } from "yaml";
import { causeOf, KeelfitError, listOf, quote } from "../../engine/errors.ts";
import { isToken } from "../../proto/address.ts";

/** Each may do all that those before it may. */
export const ROLES = ["read", "predict", "submit", "admin"] as const;
export type Role = (typeof ROLES)[number];

export interface Caller {
  readonly name: string;
  readonly role: Role;
  readonly token: string;
}

/** The name of the coordinator's own token. */
export const ADMIN = "admin";
/** A token that is shorter can be guessed. */
export const LEAST_TOKEN_LENGTH = 16;

export function assertRole({ name, role }: Omit<Caller, "token">, needed: Role): void {
  if (ROLES.indexOf(role) >= ROLES.indexOf(needed)) return;
  throw new KeelfitError(
    "forbidden",
    `The token of ${name} has the role ${role}, and this takes ${needed}. Ask an admin.`,
  );
}

/** No message quotes the file, as a slip may have put a token anywhere in it. */
export function readCallers(path: string, own: Caller): Caller[] {
  const refuse = (problem: string): KeelfitError =>
    new KeelfitError(
      "usage",
      `Cannot use ${path} as --tokens: ${problem}. Each line is NAME: {role: ROLE, token: TOKEN}.`,
    );
  let entries: unknown;
  try {
    entries = parse(readFileSync(path, "utf8"), { schema: "failsafe", logLevel: "error" }) ?? {};
  } catch (error) {
    const line = (error as { linePos?: { line: number }[] }).linePos?.[0].line;
    throw refuse(
      line
        ? `line ${line} is not YAML, or repeats a name`
        : "syscall" in (error as Error)
          ? causeOf(error)
          : "it is not YAML",
    );
  }
  if (typeof entries !== "object" || Array.isArray(entries)) throw refuse("it is not a map");
  const callers = [own];
  for (const [at, [name, entry]] of Object.entries(entries as object).entries()) {
    const [{ role, token }, place] = [entry ?? {}, `entry ${at + 1}`];
    if (!/^[\w.@-]{1,63}$/.test(name)) throw refuse(`the name of ${place} must be letters, digits and . @ - _`);
    if (name === ADMIN) throw refuse(`${quote(ADMIN)} is the name of the coordinator's own token`);
    if (!ROLES.includes(role)) throw refuse(`the role of ${place} must be one of ${listOf(ROLES)}`);
    if (typeof token !== "string" || !isToken(token))
      throw refuse(`the token of ${place} must be printable ASCII, with no spaces`);
    if (callers.some((caller) => caller.token === token)) throw refuse(`the token of ${place} is another's too`);
    callers.push({ name, role, token });
  }
  return callers;
}
