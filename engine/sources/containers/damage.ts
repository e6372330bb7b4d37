import { causeOf, isSystemError, KeelfitError } from "../../errors.ts";

/** Decoders throw plain errors, as they do not know what the user calls the file. */
export function asDamage(error: unknown, name: string): unknown {
  if (error instanceof KeelfitError || isSystemError(error)) return error;
  const cause = causeOf(error).replace(/\.$/, "");
  return new KeelfitError("data", `${name} is damaged or cut short (${cause}). Copy it again.`);
}
