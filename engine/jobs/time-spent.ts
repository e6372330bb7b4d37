/** Where a job's time went, and what that says of giving it more cores. */
import { counted } from "../errors.ts";
import type { PassSeconds } from "../passes/contract.ts";
import { total } from "../passes/sums.ts";

/** The driver's is all the time with no pass under way: listing, solving, choosing splits, merging and writing. */
export type TimeSpent = PassSeconds & { driver: number };

export const SPENT_ON: Readonly<Record<keyof TimeSpent, string>> = {
  starting: "starting workers",
  computing: "computing",
  waiting: "waiting for the slowest",
  network: "the network",
  driver: "the driver",
};

export const SPENT_NAMES = Object.keys(SPENT_ON) as (keyof TimeSpent)[];

/** To the millisecond. */
export function timeSpent(passes: PassSeconds, whole: number): TimeSpent {
  const parts = Object.entries({ ...passes, driver: Math.max(0, whole - total(Object.values(passes))) });
  return Object.fromEntries(parts.map(([name, seconds]) => [name, Math.round(1000 * seconds) / 1000])) as TimeSpent &
    Record<string, number>;
}

/** Nothing, for a job that an earlier release ran. */
export function timeSpentIn(seconds: Partial<TimeSpent>): TimeSpent | undefined {
  if (seconds.driver === undefined) return undefined;
  return Object.fromEntries(SPENT_NAMES.map((name) => [name, seconds[name]])) as TimeSpent & Record<string, number>;
}

export interface Limit {
  /** The largest part. */
  limitedBy: keyof TimeSpent;
  share: number;
  /** From here on, twice the cores would save under a tenth of the time. */
  enoughCores: number;
}

/**
 * By Amdahl's law, with only computing taken to shrink. On c cores the job takes fixed + work / c, and doubling them
 * saves work / 2c, which is a tenth of that where c = 4 * work / fixed.
 */
export function limitOf(spent: TimeSpent, cores: number): Limit {
  const whole = total(SPENT_NAMES.map((name) => spent[name]));
  const limitedBy = SPENT_NAMES.reduce((most, name) => (spent[name] > spent[most] ? name : most));
  const enoughCores = Math.max(1, Math.ceil((4 * spent.computing * cores) / (whole - spent.computing)));
  return { limitedBy, share: spent[limitedBy] / whole, enoughCores };
}

export function describeLimit({ limitedBy, share, enoughCores }: Limit, cores: number): string {
  const largest = `On ${counted(cores, "core")}, the largest part of the time is ${SPENT_ON[limitedBy]}: ${Math.round(100 * share)}%.`;
  return `${largest} Beyond about ${counted(enoughCores, "core")}, twice as many would save less than a tenth.`;
}
