/** A few words on a job, the same from `keelfit list` and from `kubectl get`. */
import type { Headline, Progress } from "./generated/keelfit/v1/jobs.ts";

export function describeProgress({ stage, fraction, iteration, files }: Progress): string {
  if (files !== undefined) return `${stage}, ${files} files inspected`;
  if (fraction !== undefined) return `${stage} ${Math.round(100 * fraction)}%`;
  return iteration === undefined ? stage : `${stage}, iteration ${iteration}`;
}

export function describeHeadline({ split, metric, value }: Headline): string {
  return `${split} ${metric} ${Number(value.toPrecision(4))}`;
}
