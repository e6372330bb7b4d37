/** JSON Lines: an object to a line. A nested value is its JSON text, and has parts as it does in any format. */
import { columnKey } from "../../columns/column.ts";
import { assertFewColumns, positionsOf } from "../format.ts";
import { JsonColumn, type JsonObject, parseObject, ShapeSurvey } from "./json-values.ts";
import { lineFormat } from "./line-format.ts";

/** What CSV calls a first column with no name. */
const UNNAMED = "_c0";

export const jsonLines = lineFormat({
  absent: null,

  surveyor(file) {
    const surveys = new Map<string, ShapeSurvey>();
    const spellings = new Map<string, string>();
    // Rows may spell a name in different cases. It is two columns only if some row has both.
    const [twins, respelled] = [new Set<string>(), new Set<string>()];
    return {
      add(line) {
        const row = parseObject(line) ?? {};
        const names = Object.keys(row);
        for (const name of names.every((known) => surveys.has(known)) ? [] : inWrittenOrder(names, line)) {
          if (surveys.has(name)) continue;
          surveys.set(name, new ShapeSurvey());
          if (spellings.has(columnKey(name))) respelled.add(columnKey(name));
          else spellings.set(columnKey(name), name);
        }
        assertFewColumns(surveys.size, file);
        for (const name of names) surveys.get(name)?.add(row[name]);
        for (const key of respelled) if (names.filter((name) => columnKey(name) === key).length > 1) twins.add(key);
      },
      finish() {
        const columns = [...surveys.keys()].filter(
          (name) => twins.has(columnKey(name)) || spellings.get(columnKey(name)) === name,
        );
        return {
          columns: columns.map((name) => (name.trim() ? name : UNNAMED)),
          shapes: columns.map((name) => (surveys.get(name) as ShapeSurvey).shape()),
        };
      },
    };
  },

  reader(inspected, request, rows) {
    const { columns, spellings = columns, shapes = [] } = inspected;
    const positions = positionsOf(inspected, request);
    const wanted = request.map((one, at) => new JsonColumn(rows, shapes[positions[at]], one));
    const fieldOf = (row: JsonObject, position: number): unknown => {
      const name = spellings[position];
      if (Object.hasOwn(row, name) || name !== columns[position]) return Object.hasOwn(row, name) ? row[name] : null;
      return undefined;
    };
    const keys = new Map<string, string>();
    const respelledIn = (row: JsonObject): Map<string, unknown> =>
      new Map(
        Object.keys(row).map((name) => [
          keys.get(name) ?? (keys.set(name, columnKey(name) || UNNAMED).get(name) as string),
          row[name],
        ]),
      );
    const wantedKeys = positions.map((position) => columnKey(columns[position]));
    return {
      add(line, place) {
        const row = parseObject(line);
        if (!row) return "is not one whole JSON object";
        let byKey: Map<string, unknown> | undefined;
        for (const [at, column] of wanted.entries()) {
          const value = fieldOf(row, positions[at]);
          if (value === undefined) byKey ??= respelledIn(row);
          column.set(place, value === undefined ? byKey?.get(wantedKeys[at]) : value);
        }
        return undefined;
      },
      finish: () => ({ columns: wanted.map((column) => column.finish()) }),
    };
  },
});

/** An object lists its keys that are whole numbers first. */
function inWrittenOrder(names: readonly string[], line: string): readonly string[] {
  if (!names.some((name) => /^\d+$/.test(name))) return names;
  const written: string[] = [];
  let depth = 0;
  for (const [token, name] of line.matchAll(/("(?:[^"\\]|\\.)*")\s*:|"(?:[^"\\]|\\.)*"|[{}[\]]/g)) {
    if (name && depth === 1) written.push(JSON.parse(name));
    depth += "{[".includes(token) ? 1 : "}]".includes(token) ? -1 : 0;
  }
  return written;
}
