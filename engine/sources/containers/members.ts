/** Which of a zip file's members are its data. */
import { posix } from "node:path";
import { columnKey } from "../../columns/column.ts";
import { KeelfitError, listOf, quote } from "../../errors.ts";
import { total } from "../../passes/sums.ts";
import type { SourceFile } from "../../storage/bytes.ts";
import type { ZipMember } from "../../storage/layer.ts";
import { comparePaths, isBookkeeping, isNamedLikeData } from "../file-names.ts";
import type { Inspected } from "../format.ts";
import { sideFilesAmong } from "../hugging-face.ts";
import { shareOf, withLayer } from "./layers.ts";

const ABOUT_DATA = /(^|\/)(read_?me|licen[cs]e|copying|notice|changelog)[^/]*\.txt$/i;
const EXTENSIONS = /\.[a-z]+(\.(gz|bz2|zstd?))?$/i;
/** Of a zip file's bytes, the most that may be left out as being beside its table. */
const MOST_LEFT_OUT = 0.2;

/** `d.zip/a/*.csv` is the members `a/*.csv` of `d.zip`. */
export function splitAtArchive(pattern: string): { archive: string; members: string } | undefined {
  const [, archive, members] = /^(.*?\.zip)\/+(.+)$/is.exec(pattern) ?? [];
  return archive === undefined ? undefined : { archive, members };
}

function isHidden(name: string): boolean {
  return name.split("/").some(isBookkeeping);
}

/** Hidden, but named like data, and not just one of the shadows that macOS gives every file. */
export function isHiddenData(name: string): boolean {
  return isHidden(name) && isNamedLikeData(name) && !name.startsWith("__MACOSX/");
}

/** Those that the user named, or else those that a folder of the same files would give. */
export async function dataMembers(
  archive: SourceFile,
  all: readonly ZipMember[],
  warn: (message: string) => void,
): Promise<SourceFile[]> {
  const sorted = all.toSorted((a, b) => comparePaths(a.name, b.name));
  const repeated = sorted.find(({ name }, i) => name === sorted[i + 1]?.name);
  if (repeated) {
    const problem = `${archive.name} has two members named ${quote(repeated.name)}`;
    throw new KeelfitError("data", `${problem}. Unzip the one that you mean.`);
  }
  const isSideFile = sideFilesAmong(sorted.map(({ name }) => posix.basename(name)));
  const visible = sorted.filter(({ name }) => !isHidden(name) && !isSideFile(posix.basename(name)));
  const bytes = Math.max(1, total(all.map(({ packedSize }) => packedSize)));
  const fileOf = (member: ZipMember, members?: string): SourceFile => {
    const layer = { kind: "member", member, share: member.packedSize / bytes } as const;
    return withLayer({ ...archive, members }, layer, `${archive.name}/${member.name}`);
  };
  const pattern = archive.members?.replace(/\/+$/, "");
  if (pattern === undefined) {
    if (visible.length === 0) throw new KeelfitError("data", `${archive.name} is a zip file with no data files in it.`);
    return namedLikeData(visible, archive.name, warn).map((member) => fileOf(member));
  }

  const { default: picomatch } = await import("picomatch");
  const matching = (wanted: string): ZipMember[] => {
    const exact = sorted.filter(({ name }) => name === wanted);
    if (exact.length > 0) return exact;
    const matches = picomatch([wanted, `${wanted}/**`]);
    const found = visible.filter(({ name }) => matches(name) || name.startsWith(`${wanted}/`));
    return namedLikeData(found, archive.name, warn);
  };
  const [direct, nested] = [matching(pattern), splitAtArchive(pattern)];
  if (direct.length > 0) return direct.map((member) => fileOf(member));
  const inner = nested ? matching(nested.archive) : [];
  if (inner.length > 0) return inner.map((member) => fileOf(member, nested?.members));
  const names = listOf(visible.map(({ name }) => name));
  throw new KeelfitError("data", `No member of ${archive.name} matches ${quote(pattern)}. It has ${names || "none"}.`);
}

function namedLikeData(members: readonly ZipMember[], archive: string, warn: (message: string) => void): ZipMember[] {
  const isData = ({ name }: ZipMember): boolean => isNamedLikeData(name) && !ABOUT_DATA.test(name);
  const others = members.filter((member) => !isData(member)).map(({ name }) => name);
  if (others.length === 0 || others.length === members.length) return [...members];
  const remedy = `To read one, name it, as in ${archive}/${others[0]}.`;
  warn(`Ignored members of ${archive} that are not named like data: ${listOf(others, 5)}. ${remedy}`);
  return members.filter(isData);
}

/**
 * A zip file often holds other tables beside its data: a dictionary, a summary, a test set with no label. Its table is the
 * members that have the columns with the most bytes, and any that are numbered as they are. The others are left out if
 * they are plainly extras, and otherwise the user must choose.
 */
export function oneTable<Found extends { inspected: Inspected<unknown> }>(
  archive: string,
  members: readonly Found[],
  warn: (message: string) => void,
): Found[] {
  const tables = members
    .filter(({ inspected }) => inspected.columns.length > 0)
    .map((found) => {
      const { file, columns } = found.inspected;
      const keys = columns.map(columnKey).sort();
      const series = posix.basename(file.name).replace(/[\da-f-]{8,}|\d+/g, "#");
      return { found, name: file.name, keys, shape: JSON.stringify(keys), series, share: shareOf(file) };
    });
  assertNoTwins(archive, tables);
  const shares = new Map<string, number>();
  for (const { shape, share } of tables) shares.set(shape, (shares.get(shape) ?? 0) + share);
  if (shares.size <= 1) return [...members];

  const [[largest]] = [...shares].sort((a, b) => b[1] - a[1]);
  const main = tables.filter(({ shape }) => shape === largest);
  const [mainSeries, mainKeys] = [new Set(main.map(({ series }) => series)), new Set(main[0].keys)];
  const sharesColumns = ({ keys }: (typeof tables)[number]): boolean => keys.some((key) => mainKeys.has(key));
  const others = tables.filter(
    (table) => table.shape !== largest && !(mainSeries.has(table.series) && sharesColumns(table)),
  );
  if (others.length === 0) return [...members];
  const names = listOf(
    others.map(({ name }) => name),
    5,
  );
  const isSmall = total(others.map(({ share }) => share)) <= MOST_LEFT_OUT * total([...shares.values()]);
  if (!isSmall || (main.length === 1 && others.some(sharesColumns))) {
    throw new KeelfitError(
      "data",
      `${archive} holds tables with different columns: ${main[0].name}, and ${names}. ` +
        `Name the members to read, as in ${main[0].name}, or ${archive}/** for all of them.`,
    );
  }
  warn(`Ignored members whose columns are not those of ${main[0].name}: ${names}. To read one, give that path.`);
  const ignored = new Set(others.map(({ found }) => found));
  return members.filter((found) => !ignored.has(found));
}

/** Data is often published in several formats at once, such as a.csv and a.json, whose rows would count twice. */
function assertNoTwins(archive: string, tables: readonly { name: string; shape: string }[]): void {
  const seen = new Map<string, string>();
  for (const { name, shape } of tables) {
    const key = name.replace(/, sheet ".*"$/, "").replace(EXTENSIONS, "") + shape;
    const twin = seen.get(key);
    if (twin) {
      const problem = `${archive} seems to hold one table twice, as ${twin} and ${name}`;
      throw new KeelfitError("data", `${problem}. Name the members to read, or give ${archive}/** for all of them.`);
    }
    seen.set(key, name);
  }
}
