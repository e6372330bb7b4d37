/** What the names of files say, as Spark and Hive write them. */
import { compareText } from "../columns/column.ts";
import { listOf } from "../errors.ts";
import { percentDecoded } from "../storage/url.ts";

const PART = /(^|\/)(part-\d|\d{6}_\d)[^/]*$/i;
const DATA_FILE = /\.(csv|tsv|psv|txt|gz|zstd?|bz2|parquet|parq|pq|arrows?|feather|ipc|jsonl?|ndjson|(lib)?svm)$/i;
const CONTAINER = /\.(zip|xlsx)$/i;
const BZIP2 = /\.bz2$/i;
/** These count so that they are refused, rather than passed over for a note that lies beside them. */
const UNREADABLE = /\.(orc|avro)$/i;
const TABLE_FILE = /(\.(parquet|parq|pq|orc|avro|puffin)|\/deletion_vector_[^/]*\.bin)$/i;
const HIVE_NULL = "__HIVE_DEFAULT_PARTITION__";

/** Markers, checksums and locks that Spark, Hadoop, macOS and Excel leave beside data. */
export function isBookkeeping(name: string): boolean {
  return /^(\.|~\$|_[^=]*$)/.test(name) || name.endsWith("_$folder$");
}

export function isNamedLikeData(path: string): boolean {
  return [DATA_FILE, PART, CONTAINER, UNREADABLE].some((kind) => kind.test(path));
}

/** Whether a file in a table's folder may be the table's own, as a CSV file that someone left there is not. */
export function isNamedLikeTableFile(path: string): boolean {
  return TABLE_FILE.test(path) || PART.test(path);
}

/**
 * Of a folder's files, those that are named like data, or all of them if none is. An archive or a workbook is often
 * left beside what came out of it, whose rows would then count twice.
 */
export function onlyData<File>(
  files: readonly File[],
  nameOf: (file: File) => string,
  warn: (message: string) => void,
): File[] {
  const names = files.map(nameOf);
  const data = new Set(names.filter(isNamedLikeData));
  if (data.size === 0) return [...files];
  const hasUnpacked = [...data].some((name) => !CONTAINER.test(name) && !BZIP2.test(name));
  const hasReadable = [...data].some((name) => DATA_FILE.test(name) && !/\.(json|txt)$/i.test(name));
  const isSpare = (name: string): boolean => {
    if (CONTAINER.test(name)) return hasUnpacked;
    if (UNREADABLE.test(name)) return hasReadable && !PART.test(name);
    return BZIP2.test(name) && ["", ".gz", ".zst"].some((ending) => data.has(name.replace(BZIP2, ending)));
  };
  const ignore = (ignored: readonly string[], what: string): void => {
    if (ignored.length > 0) warn(`Ignored ${what}: ${listOf(ignored, 5)}. To read one, list its path.`);
  };
  const others = names.filter((name) => !data.has(name));
  ignore(others, "files that are not named like data");
  ignore([...data].filter(isSpare), "archives, workbooks and the like that lie beside other data");
  return files.filter((_, i) => data.has(names[i]) && !isSpare(names[i]));
}

/** Folder by folder, as a walk would find them. */
export function comparePaths(left: string, right: string): number {
  return compareText(left.replaceAll("/", "\0"), right.replaceAll("/", "\0"));
}

/** The column and the value that each folder such as `year=2008` gives to the files below it. */
export function folderColumns(path: string): { name: string; value: string | null }[] {
  return path
    .split("/")
    .slice(0, -1)
    .flatMap((folder) => {
      const [, name, value] = /^([^=]+)=(.*)$/s.exec(folder) ?? [];
      return name === undefined
        ? []
        : [{ name: percentDecoded(name), value: value === HIVE_NULL ? null : percentDecoded(value) }];
    });
}
