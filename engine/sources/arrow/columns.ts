/** From Arrow's arrays, of any type, to the columns that were asked for. */
import { codeTexts, rowCount } from "../../columns/coding.ts";
import { type Column, textsOf } from "../../columns/column.ts";
import { concatenate, pick, RowSelector, withNullRow } from "../../columns/select.ts";
import type { ColumnRequest, RawColumn } from "../format.ts";
import { startsOf } from "../lists.ts";
import type { ArrowArray } from "./arrays.ts";
import { decoded, inside, itemsIn, NULL, type Picked, presentIn } from "./places.ts";
import { doublesOf, scalarsOf } from "./scalars.ts";
import { type ArrowField, shapeOf } from "./schema.ts";

type Wanted = Pick<ColumnRequest, "path" | "items" | "isExact">;
type Values = Pick<RawColumn, "column" | "lengths">;

/** @param parts Rows of one column, batch by batch. */
export function rawColumnOf(parts: readonly Picked[], field: ArrowField, wanted: Wanted): RawColumn {
  const { column, lengths } = joined(
    parts.map((part) => valuesOf(part, wanted)),
    wanted,
  );
  let leaf = valueField(field);
  for (const position of [...(wanted.path ?? []), ...(wanted.items ? [0] : [])]) {
    leaf = valueField(leaf.children[position]);
  }
  const { type } = leaf;
  const isDigits = column.type === "string" && (type.kind === "integer" || type.kind === "decimal");
  return {
    ...{ column, lengths, origin: isDigits ? "digits" : "typed" },
    ...(type.kind === "timestamp" && { zone: type.zone }),
    ...(type.kind === "duration" && { storedPerSecond: 1 }),
  };
}

function valueField(field: ArrowField): ArrowField {
  return field.type.kind === "runs" ? valueField(field.children[1]) : field;
}

function joined(parts: readonly Values[], { items }: Wanted): Values {
  const column = parts.length > 0 ? concatenate(parts.map((part) => part.column)) : codeTexts(0, () => null);
  if (!items || parts.length === 1) return { column, lengths: parts[0]?.lengths };
  return { column, lengths: Int32Array.from(parts.flatMap(({ lengths = [] }) => [...lengths])) };
}

function valuesOf({ arrays, places }: Picked, wanted: Wanted): Values {
  if (arrays.length !== 1) return fromEntries({ arrays, places }, wanted);
  const [array] = arrays;
  const doubles = doublesOf(array, places);
  if (doubles) return { column: doubles };
  const present = presentIn(array, places);
  const coded = decoded(array, present);
  if (coded) return coded.arrays[0]?.length > places.length ? valuesOf(coded, wanted) : fromEntries(coded, wanted);
  const [position, ...path] = wanted.path ?? [];
  if (position !== undefined)
    return valuesOf({ arrays: [array.children[position]], places: present }, { ...wanted, path });
  if (!wanted.items)
    return {
      column: array.children.length > 0 ? nestedTexts(array, present) : scalarsOf(array, present, wanted.isExact),
    };
  const found = itemsIn(array, present);
  return { ...valuesOf({ arrays: array.children, places: found.places }, {}), lengths: found.lengths };
}

/** Decodes each entry of a dictionary once, however many rows have it. */
function fromEntries({ arrays, places }: Picked, wanted: Wanted): Values {
  const whole = (array: ArrowArray): Picked => {
    if (array.length > 2 ** 28) throw new Error("a dictionary is too large");
    return { arrays: [array], places: new Int32Array(array.length).map((_, place) => place) };
  };
  const { column, lengths } = joined(
    arrays.map((array) => valuesOf(whole(array), wanted)),
    wanted,
  );
  if (!wanted.items) {
    const [rows, last] = [new Uint32Array(places.length), rowCount(column)];
    for (let row = 0; row < rows.length; row++) rows[row] = places[row] === NULL ? last : places[row];
    return { column: new RowSelector(rows).select(withNullRow(column)) };
  }
  const sizes = lengths ?? new Int32Array(0);
  const starts = startsOf(sizes);
  const items: number[] = [];
  for (const place of places) for (let item = 0; item < sizes[place]; item++) items.push(starts[place] + item);
  const selector = new RowSelector(Uint32Array.from(items));
  return { column: selector.select(column), lengths: places.map((place) => sizes[place] ?? NULL) };
}

/** As JSON, but for a union, which is the text of its member. */
function nestedTexts(array: ArrowArray, present: Int32Array): Column {
  const { type } = array.field;
  const textsIn = (child: ArrowArray, places: Int32Array, path?: number[]): string[] => {
    const { column } = valuesOf({ arrays: [child], places }, { path });
    const shape = shapeOf(path ? child.field.children[path[0]] : child.field);
    const isQuoted = shape === "string" || shape === "date" || shape === "timestamp";
    const spell = (text: string | null): string => (text === null || isQuoted ? JSON.stringify(text) : text);
    const texts = textsOf(column).map(spell);
    return column.codes ? pick(texts, column.codes) : texts;
  };
  const column = (textAt: (row: number) => string | null): Column =>
    codeTexts(present.length, (row) => (present[row] === NULL ? null : textAt(row)));

  if (type.kind === "union") {
    const ids = array.buffer(0, array.length);
    const offsets = type.isDense ? array.buffer(1, 4 * array.length) : undefined;
    const memberAt = (place: number): number => inside(type.ids.indexOf(ids[place]), type.ids.length);
    const members = array.children.map((child, member) => {
      const placeIn = (place: number): number => inside(offsets?.readInt32LE(4 * place) ?? place, child.length);
      const places = present.map((place) => (place !== NULL && memberAt(place) === member ? placeIn(place) : NULL));
      const found = valuesOf({ arrays: [child], places }, {}).column;
      return found.codes ? pick(textsOf(found), found.codes) : textsOf(found);
    });
    return column((row) => members[memberAt(present[row])][row]);
  }
  if (type.kind === "struct") {
    const fields = array.children.map((child) => ({
      name: JSON.stringify(child.field.name),
      texts: textsIn(child, present),
    }));
    return column((row) => `{${fields.map(({ name, texts }) => `${name}:${texts[row]}`).join()}}`);
  }
  const { lengths, places } = itemsIn(array, present);
  const [child] = array.children;
  const values = type.kind === "map" ? textsIn(child, places, [1]) : [];
  const items =
    type.kind === "map"
      ? textsIn(child, places, [0]).map((key, at) => `${key.startsWith('"') ? key : JSON.stringify(key)}:${values[at]}`)
      : textsIn(child, places);
  let next = 0;
  return column((row) => {
    next += lengths[row];
    const text = items.slice(next - lengths[row], next).join();
    return type.kind === "map" ? `{${text}}` : `[${text}]`;
  });
}
