import { z } from "zod";

/** An object with exactly one of `shape`'s fields, typed as the union of those objects. */
export function oneOf<Shape extends Record<string, z.ZodType>>(shape: Shape) {
  type One = { [Key in keyof Shape]: { [Only in Key]: z.output<Shape[Key]> } }[keyof Shape];
  return z
    .strictObject(shape)
    .partial()
    .refine((value) => Object.keys(value).length === 1, `must hold exactly one of ${Object.keys(shape).join(", ")}`)
    .meta({ minProperties: 1, maxProperties: 1 })
    .transform((value) => value as One);
}
