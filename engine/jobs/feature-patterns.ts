/**
 * From a manifest's features to single columns. A `*` in a name stands for any text, so that `f*` names a hundred
 * thousand columns, and among numeric features a struct or a list stands for all its parts.
 */
import { columnKey } from "../columns/column.ts";
import { KeelfitError, quote, withCommas } from "../errors.ts";
import type { JobColumns } from "../sources/columns.ts";
import { suggestColumn } from "../sources/names.ts";
import { MAX_FEATURES } from "../spec/limits.ts";
import { repeatedColumn } from "../spec/manifest.ts";
import type { JobSpec } from "../spec/schema.ts";

type Kind = "numeric" | "categorical";

/**
 * A column that really has such a name is only itself. A pattern or a nested column leaves out the label, the weight,
 * the offset, and columns that are listed by name or that an earlier one took.
 * @param known Columns by `columnKey`, in the order that their features take.
 * @param written The keys of those that steps write.
 */
export function expandFeatures(
  { features, label, weight, offset }: Pick<JobSpec, "features" | "label" | "weight" | "offset">,
  columns: JobColumns,
  known: ReadonlyMap<string, string>,
  written: ReadonlySet<string>,
): Record<Kind, string[]> {
  const repeated = repeatedColumn({ features, label }, columnKey);
  if (repeated) throw new KeelfitError("manifest", repeated);
  const taken = new Set(
    [label, weight ?? label, offset ?? label, ...features.numeric, ...features.categorical].map(columnKey),
  );
  const isNew = (name: string): boolean => taken.size < taken.add(columnKey(name)).size;
  const isTaken = (key: string | undefined): boolean =>
    key !== undefined && (taken.has(key) || isTaken(columns.parentOf(key)));

  const expand = (kind: Kind): string[] => {
    const partsOf = (name: string): string[] => {
      const leaves = kind === "numeric" && !written.has(columnKey(name)) ? columns.leavesOf(name) : [name];
      return leaves[0] === name ? leaves : leaves.filter(isNew);
    };
    return features[kind].flatMap((name) => {
      if (!name.includes("*") || known.has(columnKey(name))) return partsOf(name);
      const pieces = columnKey(name).split("*");
      // A pattern goes inside a nested column only if it says so, as s.* and v_* do.
      const reaches = (key: string): boolean => name.includes(".") || pieces[0].startsWith(columns.parentOf(key) ?? "");
      const found = [...known].flatMap(([key, column]) =>
        matches(key, pieces) && reaches(key) && !isTaken(key) && isNew(key) ? partsOf(column) : [],
      );
      if (found.length > 0) return found;
      const problem = `No column is left for ${quote(name)} in spec.features.${kind} to match`;
      throw new KeelfitError("data", `${problem}. ${suggestColumn(name, [...known.values()])}`);
    });
  };
  const [numeric, categorical] = [expand("numeric"), expand("categorical")];
  if (numeric.length + categorical.length <= MAX_FEATURES) return { numeric, categorical };
  const problem = `spec.features matches more than the limit of ${withCommas(MAX_FEATURES)} columns`;
  throw new KeelfitError("data", `${problem}. Narrow its patterns, or hash a vector into fewer.`);
}

/** Not by a regular expression, which many stars would keep busy for ever. */
function matches(key: string, pieces: readonly string[]): boolean {
  if (!key.startsWith(pieces[0])) return false;
  let from = pieces[0].length;
  for (let at = 1; at < pieces.length - 1; at++) {
    const found = key.indexOf(pieces[at], from);
    if (found < 0) return false;
    from = found + pieces[at].length;
  }
  return key.slice(from).endsWith(pieces[pieces.length - 1]);
}
