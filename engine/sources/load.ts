/** The driver's side of loading: from a job's input to a data set of typed frames. */

import { columnKey } from "../columns/column.ts";
import type { Frame } from "../columns/frame.ts";
import { mergeNotices, type Notices } from "../columns/notices.ts";
import { KeelfitError, quote } from "../errors.ts";
import type { Dataset, DriverContext } from "../passes/contract.ts";
import { resultsOf, total } from "../passes/sums.ts";
import type { SplitSpec } from "../spec/schema.ts";
import { conformStage } from "./frames.ts";
import type { Input } from "./input.ts";
import { joinStage } from "./join.ts";
import { partitionsFor } from "./partitions.ts";
import { needsToScreen, type Screen, verdictStage, verdictsPass } from "./screen.ts";
import { gives } from "./select.ts";
import type { Source } from "./source.ts";
import { splitStage } from "./split.ts";
import { type ColumnNeed, frameKey, mergeNeeds, type TypedNeed } from "./types.ts";
import { type TypedSource, type TypingOptions, typeSource, typeTable } from "./typing.ts";

export interface LoadOptions extends TypingOptions {
  split?: SplitSpec;
  /** The steps that come first and only drop rows. */
  screen?: Screen;
  /** For one pass in which every row must keep its place: nothing is cached, and a join cannot repeat rows. */
  streaming?: boolean;
}

export interface Loaded {
  frames: Dataset<Frame>;
  types: TypedNeed[];
  /** Zero when streaming, where rows are counted as they pass. */
  rowsRead: number;
  /** Of the partitions that the screen left unread. */
  skipped: Notices;
}

export async function load(
  context: DriverContext,
  { main, join }: Input,
  needs: readonly ColumnNeed[],
  options: LoadOptions,
): Promise<Loaded> {
  const keys = new Set(join?.using.map(columnKey));
  const has = (source: Source, name: string): boolean => source.files.some((file) => gives(file, name, options.lists));
  const fromJoin = needs.filter(({ name }) => join && has(join.source, name) && !keys.has(columnKey(name)));
  const ambiguous = fromJoin.find(({ name }) => has(main, name));
  if (ambiguous) {
    const both = `Column ${quote(ambiguous.name)} is in both ${main.field} and its join table`;
    throw new KeelfitError("data", `${both}. Add it to join.using, or rename it in one of them.`);
  }
  const keyNeeds = (join?.using ?? []).map((name): ColumnNeed => ({ name, uses: new Set(["key"]) }));
  const mainNeeds = mergeNeeds([...needs.filter((need) => !fromJoin.includes(need)), ...keyNeeds]);

  const screened = join ? undefined : await screen(context, main, mainNeeds, options);
  const isRead = (_: unknown, partition: number): boolean => screened?.wanted[partition] ?? true;
  const cacheAs = options.streaming ? undefined : main.field;
  const typed = await typeSource(context, main, mainNeeds, options, cacheAs, isRead);
  const settled = new Map(screened?.needs.map((need) => [frameKey(need), need]));
  const types = typed.needs.map((need) => settled.get(frameKey(need)) ?? need);
  const { rows } = screened ?? typed;
  let frames = typed.raw.through(conformStage, [...types]);
  if (!options.streaming) {
    let next = 0;
    const firstPlaces = rows.map((count) => {
      next += count;
      return next - count;
    });
    frames = frames.through(splitStage, { split: options.split, firstPlaces: firstPlaces.filter(isRead) });
  }
  if (join) {
    const table = await typeTable(context, join.source, mergeNeeds([...keyNeeds, ...fromJoin]), options);
    frames = frames.through(joinStage, { ...table, using: join.using, oneToOne: options.streaming === true });
    types.push(...table.needs.slice(keyNeeds.length));
  }
  return { frames, types, rowsRead: options.streaming ? 0 : total(rows), skipped: screened?.skipped ?? new Map() };
}

async function screen(
  context: DriverContext,
  source: Source,
  needs: readonly ColumnNeed[],
  { screen: given, lists }: LoadOptions,
): Promise<(Pick<TypedSource, "needs" | "rows"> & { wanted: boolean[]; skipped: Notices }) | undefined> {
  const few = given && needsToScreen(source, needs, given);
  // Both reads must cut the files alike.
  if (!few || partitionsFor(source, needs.length).length > source.partitions.length) return undefined;
  const quiet = { ...context, warn() {}, progress() {} };
  const typed = await typeSource(quiet, source, few, { lists }, `${source.field} (screened)`);
  const filtered = given.apply(typed.raw.through(conformStage, typed.needs)).through(verdictStage, null);
  const verdicts = resultsOf(await context.cluster.run(verdictsPass, filtered, null));
  if (!verdicts.some(({ isWanted }) => isWanted)) return undefined;
  const skipped: Notices = new Map();
  for (const { isWanted, notices } of verdicts) if (!isWanted) mergeNotices(skipped, notices);
  return { ...typed, wanted: verdicts.map(({ isWanted }) => isWanted), skipped };
}
