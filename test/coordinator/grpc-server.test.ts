import { once } from "node:events";
import { ServerCredentials } from "@grpc/grpc-js";
import { expect, onTestFinished, test } from "vitest";
import { GrpcServer } from "../../coordinator/grpc-server.ts";
import { listen } from "../../coordinator/worker-service.ts";
import { dial } from "../../proto/dial.ts";
import { WorkerServiceClient, WorkerServiceService } from "../../proto/generated/keelfit/worker/v1/worker.ts";
import { startRelay } from "../support/relay.ts";

test("a worker can send megabytes without hearing from the coordinator, and so without a round trip", async () => {
  const server = new GrpcServer();
  let received = 0;
  server.addService(WorkerServiceService, {
    attach(call) {
      call.write({ message: { $case: "heartbeat", value: { residentBytes: 0 } } });
      call.on("data", ({ message }) => {
        received += message.value.data.length;
      });
    },
  });
  const relay = await startRelay(await listen(server, "127.0.0.1:0", ServerCredentials.createInsecure()));
  const client = dial(WorkerServiceClient, { address: `127.0.0.1:${relay.port}` });
  const stream = client.attach().on("error", () => {});
  onTestFinished(() => {
    stream.cancel();
    client.close();
    relay.close();
    server.forceShutdown();
  });
  await once(stream, "data");
  relay.isServerMuted = true;
  for (let piece = 0; piece < 6; piece++)
    stream.write({ message: { $case: "piece", value: { data: Buffer.alloc(2 ** 20) } } });
  await expect.poll(() => received).toBe(6 * 2 ** 20);
});
