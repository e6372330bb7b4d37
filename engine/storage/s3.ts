/**
 * Object storage through the AWS SDK, which finds the credentials, the region and any other endpoint in its usual
 * places. It takes long to load, so import this only for a path that needs it.
 */
import type { Readable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  paginateListObjectsV2,
  S3Client,
} from "@aws-sdk/client-s3";
import { Upload } from "@aws-sdk/lib-storage";
import { causeOf, KeelfitError } from "../errors.ts";
import { formatS3, hasDots, parseS3, type S3Place } from "./url.ts";

const ATTEMPTS = 6;
const SILENCE_MILLISECONDS = 60_000;

export interface StoredObject extends S3Place {
  readonly size: number;
  readonly etag: string;
}

interface Refusal {
  name?: string;
  $metadata?: { httpStatusCode?: number };
}

let client: Promise<S3Client> | undefined;

function connect(): Promise<S3Client> {
  client ??= (async () => {
    // It would warn every user of Node 20, on every thread, of a later release of its own.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
    const { config } = new S3Client();
    const hasEndpoint =
      (await config.serviceConfiguredEndpoint?.()) ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
    return new S3Client({
      region: await config.region().catch(() => "us-east-1"),
      followRegionRedirects: true,
      // Other servers seldom have a host name for each bucket, or AWS's newer checksums.
      ...(hasEndpoint && { forcePathStyle: true, requestChecksumCalculation: "WHEN_REQUIRED" }),
      responseChecksumValidation: "WHEN_REQUIRED",
      maxAttempts: ATTEMPTS,
      requestHandler: { connectionTimeout: 10_000, socketTimeout: SILENCE_MILLISECONDS },
    });
  })();
  return client;
}

/** Every object whose key starts so, a page at a time. */
export function listObjects({ bucket, key }: S3Place): Promise<StoredObject[]> {
  return explained("list", { bucket, key }, async (s3) => {
    const objects: StoredObject[] = [];
    for await (const { Contents = [] } of paginateListObjectsV2({ client: s3 }, { Bucket: bucket, Prefix: key })) {
      for (const { Key = "", Size = 0, ETag = "" } of Contents) {
        if (!Key.endsWith("/") && !hasDots(Key)) objects.push({ bucket, key: Key, size: Size, etag: ETag });
      }
    }
    return objects;
  });
}

/** Whether any key starts so. */
export function hasObjects({ bucket, key }: S3Place): Promise<boolean> {
  return explained("list", { bucket, key }, async (s3) => {
    const page = await s3.send(new ListObjectsV2Command({ Bucket: bucket, Prefix: key, MaxKeys: 1 }));
    return page.IsTruncated === true || (page.Contents ?? []).length > 0;
  });
}

export function findObject(place: S3Place): Promise<StoredObject | undefined> {
  return explained("read", place, async (s3) => {
    try {
      const { ContentLength = 0, ETag = "" } = await s3.send(
        new HeadObjectCommand({ Bucket: place.bucket, Key: place.key }),
      );
      return { ...place, size: ContentLength, etag: ETag };
    } catch (error) {
      if (statusOf(error) === 404) return undefined;
      throw error;
    }
  });
}

/**
 * Bytes from `start` to before `end`. The SDK retries a request, and this goes on from where a body broke off.
 * @param etag That of the version to read. Any other is refused.
 */
export async function* readObject(url: string, etag: string, start: number, end: number): AsyncIterable<Buffer> {
  const place = parseS3(url);
  for (let at = start, failures = 0; at < end; ) {
    const request = { Bucket: place.bucket, Key: place.key, Range: `bytes=${at}-${end - 1}`, IfMatch: etag };
    const { Body, ContentLength, ETag } = await explained("read", place, (s3) =>
      s3.send(new GetObjectCommand(request)),
    );
    const body = Body as Readable;
    try {
      if (ETag?.replaceAll('"', "") !== etag.replaceAll('"', "") || ContentLength !== end - at) throw changed(url);
      for await (const chunk of body) {
        at += chunk.length;
        yield chunk;
      }
      if (at < end) throw new Error("the answer was cut short");
    } catch (error) {
      if (error instanceof KeelfitError) throw error;
      if (++failures === ATTEMPTS) {
        throw new KeelfitError("failed", `Cannot read ${url}: ${causeOf(error)}. Check the connection.`);
      }
      await setTimeout(100 * 2 ** failures);
    } finally {
      body.destroy();
    }
  }
}

/** An object appears whole or not at all. A large one goes in parts. */
export function writeObject(place: S3Place, Body: string | Uint8Array | Readable): Promise<unknown> {
  return explained("write", place, (s3) =>
    new Upload({ client: s3, params: { Bucket: place.bucket, Key: place.key, Body } }).done(),
  );
}

export function deleteObject(place: S3Place): Promise<unknown> {
  return explained("delete", place, (s3) => s3.send(new DeleteObjectCommand({ Bucket: place.bucket, Key: place.key })));
}

async function explained<Result>(
  verb: string,
  place: S3Place,
  call: (s3: S3Client) => Promise<Result>,
): Promise<Result> {
  try {
    return await call(await connect());
  } catch (error) {
    const [url, status, { name }] = [formatS3(place), statusOf(error), error as Refusal];
    if (status === 412 || status === 416 || name === "NoSuchKey") throw changed(url);
    const refuse = (problem: string): KeelfitError =>
      new KeelfitError("data", `Cannot ${verb} ${url}: ${problem}`, { cause: error });
    if (name === "NoSuchBucket") throw refuse("there is no such bucket. Check its name, and AWS_ENDPOINT_URL.");
    if (name === "CredentialsProviderError") {
      throw refuse("no credentials were found. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE.");
    }
    if (status === 401 || status === 403) {
      throw refuse("access is denied. Check the credentials, and what they may do there.");
    }
    const remedy = "Check the network, AWS_ENDPOINT_URL and AWS_REGION.";
    throw new KeelfitError("failed", `Cannot ${verb} ${url}: ${causeOf(error) || name}. ${remedy}`, { cause: error });
  }
}

function statusOf(error: unknown): number | undefined {
  return (error as Refusal).$metadata?.httpStatusCode;
}

function changed(url: string): KeelfitError {
  return new KeelfitError("failed", `${url} changed while the job was running. Run the job again.`);
}
