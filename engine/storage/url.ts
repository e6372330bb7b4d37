/** `s3://bucket/key`, whose key is taken as it is written, with no percent-decoding, and `file:///path`. */
import { existsSync } from "node:fs";
import { KeelfitError, quote } from "../errors.ts";

export interface S3Place {
  readonly bucket: string;
  readonly key: string;
}

export function isS3(path: string): boolean {
  return /^s3[an]?:\/\//i.test(path);
}

/** Hadoop's s3a:// and s3n:// mean the same. */
export function parseS3(url: string): S3Place {
  const [, bucket, key = ""] = /^s3[an]?:\/\/([a-z\d][\w.-]*)(?:\/(.*))?$/is.exec(url) ?? [];
  if (bucket === undefined) throw new KeelfitError("manifest", `${quote(url)} names no bucket. Write s3://BUCKET/KEY.`);
  if (hasDots(key)) throw new KeelfitError("manifest", `${quote(url)} has . or .. as a part. Write the key in full.`);
  return { bucket, key };
}

/** Some servers would resolve these, and so serve a key outside the prefix that was checked. */
export function hasDots(key: string): boolean {
  return /(^|\/)\.\.?(\/|$)/.test(key);
}

export function formatS3({ bucket, key }: S3Place): string {
  return `s3://${bucket}/${key}`;
}

/** A key as the prefix of what lies below it. */
export function asFolder(key: string): string {
  return key === "" || key.endsWith("/") ? key : `${key}/`;
}

/** Java writes file:/path, and others file:///path. */
export const FILE_SCHEME = /^file:(\/\/(localhost)?(?=\/)|(?=\/[^/]))/i;

/**
 * The path that a file: URL names. Anything else is returned as it is. Browsers escape such a path and Spark's users do
 * not, so it is decoded unless it exists as written, up to its last escape.
 */
export function withoutFileScheme(url: string): string {
  if (!FILE_SCHEME.test(url)) return url;
  const path = url.replace(FILE_SCHEME, "");
  const end = path.indexOf("/", path.lastIndexOf("%"));
  return existsSync(end < 0 ? path : path.slice(0, end)) ? path : percentDecoded(path);
}

/** A percent sign that starts no escape stands for itself. */
export function percentDecoded(text: string): string {
  return text.replace(/(%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll("%", ""), "hex").toString());
}
