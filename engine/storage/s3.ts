/**
 * Object storage through the AWS SDK, which finds the credentials, the region and any other endpoint in its usual
 * places. It takes long to load, so import this only for a path that needs it.
 */
import type { Readable } from "node:stream";
import {
  AbortMultipartUploadCommand,
  CreateMultipartUploadCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  paginateListObjectsV2,
  S3Client,
  type S3ClientConfig,
} from "@aws-sdk/client-s3";
import { Upload } from "@aws-sdk/lib-storage";
import { causeOf, KeelfitError, MachineError } from "../errors.ts";
import { Backoff, retryStrategy, serverExists } from "./retries.ts";
import { formatS3, hasDots, parseS3, type S3Place } from "./url.ts";

const SILENCE_MILLISECONDS = 60_000;

export interface StoredObject extends S3Place {
  readonly size: number;
  readonly etag: string;
}

interface Refusal {
  name?: string;
  $metadata?: { httpStatusCode?: number };
}

/** How a public bucket is read. */
const UNSIGNED: S3ClientConfig = {
  credentials: { accessKeyId: "", secretAccessKey: "" },
  signer: { sign: async (request) => request },
};

let client: Promise<S3Client> | undefined;
let isAnonymous = false;

function connect(): Promise<S3Client> {
  client ??= (async () => {
    // It would warn every user of Node 20, on every thread, of a later release of its own.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
    const { config } = new S3Client();
    const hasEndpoint =
      (await config.serviceConfiguredEndpoint?.()) ?? process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL;
    isAnonymous = !(await config.credentials().catch(() => undefined));
    return new S3Client({
      region: await config.region().catch(() => "us-east-1"),
      followRegionRedirects: true,
      // Other servers seldom have a host name for each bucket, or AWS's newer checksums.
      ...(hasEndpoint && { forcePathStyle: true, requestChecksumCalculation: "WHEN_REQUIRED" }),
      responseChecksumValidation: "WHEN_REQUIRED",
      retryStrategy,
      ...(isAnonymous && UNSIGNED),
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
  serverExists();
  for (let at = start, backoff = new Backoff(); at < end; ) {
    const from = at;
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
      if (at > from) backoff = new Backoff();
      if (!(await backoff.wait())) {
        throw new MachineError("failed", `Cannot read ${url}: ${causeOf(error)}. Check the connection.`);
      }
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

/** Starts an upload and gives it up, which takes the same right as writing does, and changes no object. */
export function tryWriting(place: S3Place): Promise<void> {
  return explained("write", place, async (s3) => {
    const target = { Bucket: place.bucket, Key: place.key };
    const { UploadId } = await s3.send(new CreateMultipartUploadCommand(target));
    // An empty upload that stays costs nothing.
    await s3.send(new AbortMultipartUploadCommand({ ...target, UploadId })).catch(() => {});
  });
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
    if (name === "InvalidObjectState") throw refuse("it is archived. Restore it, or leave it out of the job's paths.");
    if (status === 401 || status === 403) {
      // A role's credentials may have been out of reach for only a moment.
      if (isAnonymous) client = undefined;
      const problem = isAnonymous
        ? "no credentials were found, and it is not public. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
        : "access is denied. Check the credentials, and what they may do there.";
      throw new MachineError("data", `Cannot ${verb} ${url}: ${problem}`, { cause: error });
    }
    const remedy = "Check the network, AWS_ENDPOINT_URL and AWS_REGION.";
    throw new MachineError("failed", `Cannot ${verb} ${url}: ${causeOf(error) || name}. ${remedy}`, { cause: error });
  }
}

function statusOf(error: unknown): number | undefined {
  return (error as Refusal).$metadata?.httpStatusCode;
}

function changed(url: string): KeelfitError {
  return new KeelfitError("failed", `${url} changed while the job was running. Run the job again.`);
}
