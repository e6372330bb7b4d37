/** Whether an object of objects has a key for each column, as pandas writes by default, or for each row. */

/** The first members of one of the inner objects. */
export interface Sample {
  readonly key: string;
  /** Each value's first character, by its key. */
  readonly starts: ReadonlyMap<string, string>;
}

const ROW_LABEL = /^"(-?\d+(\.0)?|\d{4}-\d\d-\d\d.*)"$/;
const YEAR = /^"(1[89]|2[01])\d\d"$/;

/** Keys tell, if those of just one level are numbers or times. Types tell, if only one way gives each column one. */
export function orientOf(samples: readonly Sample[]): "columns" | "index" | undefined {
  const [outer, inner] = [samples.map(({ key }) => key), [...samples[0].starts.keys()]];
  if (areRowLabels(inner) !== areRowLabels(outer)) return areRowLabels(inner) ? "columns" : "index";
  const byColumns = samples.every(({ starts }) => areAlike([...starts.values()]));
  const byIndex = inner.every((key) => areAlike(samples.map(({ starts }) => starts.get(key) ?? "n")));
  return byColumns === byIndex ? undefined : byColumns ? "columns" : "index";
}

/** Wide tables often have a column for each year. */
function areRowLabels(keys: readonly string[]): boolean {
  return keys.every((key) => ROW_LABEL.test(key)) && !(keys.length > 0 && keys.every((key) => YEAR.test(key)));
}

function areAlike(starts: readonly string[]): boolean {
  const kinds = starts.filter((start) => start !== "n").map((start) => start.replace(/[-\dNI]/, "0").replace("f", "t"));
  return new Set(kinds).size <= 1;
}
