/** An S3 server on loopback, behind a proxy that counts what passes and can break it. */
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { join } from "node:path";
import {
  CreateBucketCommand,
  GetObjectCommand,
  PutBucketPolicyCommand,
  PutObjectCommand,
  S3Client,
} from "@aws-sdk/client-s3";
import { vi } from "vitest";
import { folderWith } from "../support/jobs.ts";

export const CREDENTIALS = { AWS_ACCESS_KEY_ID: "keelfit", AWS_SECRET_ACCESS_KEY: "a-secret-for-tests" };

export async function startS3() {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
  const finder = createServer().listen(0, "127.0.0.1");
  await once(finder, "listening");
  const { port } = finder.address();
  await once(finder.close(), "close");
  const program = join(
    execFileSync(join(import.meta.dirname, "build-server"), { encoding: "utf8" }).trim(),
    "versitygw",
  );
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = CREDENTIALS;
  const server = spawn(
    program,
    ["--port", `127.0.0.1:${port}`, "--access", accessKeyId, "--secret", secretAccessKey, "posix", folderWith()],
    { stdio: "ignore" },
  );

  const traffic = {
    bytes: 0,
    urls: [] as string[],
    methods: [] as string[],
    fault: (_request): string | undefined => undefined,
  };
  const proxy = createServer(async (incoming, outgoing) => {
    const { method, url: path, headers } = incoming;
    traffic.urls.push(path);
    traffic.methods.push(method);
    const fault = await traffic.fault(incoming);
    if (fault === "busy") return void outgoing.writeHead(503).end();
    if (fault === "archived") return void outgoing.writeHead(403).end("<Error><Code>InvalidObjectState</Code></Error>");
    if (fault === "reset") return void outgoing.destroy();
    if (fault === "denied") return void outgoing.writeHead(403).end();
    const onward = request({ host: "127.0.0.1", port, method, path, headers }, async (answer) => {
      const body = Buffer.concat(await answer.toArray());
      traffic.bytes += body.length;
      outgoing.writeHead(answer.statusCode, answer.headers);
      if (fault === "cut") outgoing.write(body.subarray(0, body.length >> 1), () => outgoing.destroy());
      else outgoing.end(body);
    });
    incoming.pipe(onward.on("error", () => outgoing.destroy()));
  }).listen(0, "127.0.0.1");
  await once(proxy, "listening");

  const direct = { endpoint: `http://127.0.0.1:${port}`, region: "us-east-1", forcePathStyle: true };
  const client = new S3Client({ ...direct, credentials: { accessKeyId, secretAccessKey } });
  await vi.waitFor(() => client.send(new CreateBucketCommand({ Bucket: "lake" })), { timeout: 60_000 });
  const nowhere = join(folderWith(), "none");
  return {
    traffic,
    /** All that the SDK could look at leads here or nowhere. */
    env: {
      ...CREDENTIALS,
      AWS_ENDPOINT_URL: `http://127.0.0.1:${proxy.address().port}`,
      AWS_EC2_METADATA_DISABLED: "true",
      AWS_CONFIG_FILE: nowhere,
      AWS_SHARED_CREDENTIALS_FILE: nowhere,
    },
    put: (Key: string, Body: string | Uint8Array) => client.send(new PutObjectCommand({ Bucket: "lake", Key, Body })),
    /** Lets anyone read a bucket that has one object. */
    async publish(Bucket: string, Key: string, Body: string) {
      const Resource = [`arn:aws:s3:::${Bucket}`, `arn:aws:s3:::${Bucket}/*`];
      const Statement = [{ Effect: "Allow", Principal: "*", Action: ["s3:GetObject", "s3:ListBucket"], Resource }];
      await client.send(new CreateBucketCommand({ Bucket }));
      await client.send(new PutObjectCommand({ Bucket, Key, Body }));
      await client.send(
        new PutBucketPolicyCommand({ Bucket, Policy: JSON.stringify({ Version: "2012-10-17", Statement }) }),
      );
    },
    get: async (Key: string) =>
      (await client.send(new GetObjectCommand({ Bucket: "lake", Key }))).Body.transformToString(),
    stop() {
      client.destroy();
      server.kill("SIGKILL");
      proxy.close().closeAllConnections();
    },
  };
}
