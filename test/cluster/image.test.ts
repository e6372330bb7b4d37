import { once } from "node:events";
import { chmodSync, readFileSync, statSync } from "node:fs";
import { createServer } from "node:net";
import { dirname, join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { toEnvironment } from "../../worker/settings.ts";
import { SMALL_DATA, smallJob } from "../support/coordinator.ts";
import { folderWith } from "../support/jobs.ts";
import { localModel } from "./cluster.ts";
import { IMAGE, runInImage } from "./container.ts";

function volume(mode: number, files = {}) {
  const folder = folderWith(files);
  chmodSync(dirname(folder), 0o755);
  chmodSync(folder, mode);
  return folder;
}

test("the image trains a job as its own user, who is not root", async () => {
  const folder = volume(0o777, { "data.csv": SMALL_DATA, "job.yaml": smallJob("boxed") });
  const mounts = [{ from: folder, to: "/work" }];
  const container = await runInImage({
    argv: [...IMAGE.Entrypoint, "train", "/work/job.yaml", "--out", "/work/out"],
    mounts,
  });
  expect(await container.exited, container.log).toBe(0);
  expect(readFileSync(join(folder, "out/model.json"), "utf8")).toBe(await localModel(smallJob("local"), folder));
  expect([IMAGE.User, statSync(join(folder, "out")).uid]).toEqual(["1000:1000", 1000]);
});

test.each([
  ["--state-dir", 0o755, 0o755],
  ["--data-root", 0o777, 0o700],
])("a volume that is root's, as %s, is refused with the remedy", async (flag, state, data) => {
  const container = await runInImage({
    argv: [...IMAGE.Entrypoint, "coordinator", "--listen=127.0.0.1:0", "--state-dir=/state", "--data-root=/data"],
    mounts: [
      { from: volume(state), to: "/state" },
      { from: volume(data), to: "/data" },
    ],
  });
  await expect.poll(() => container.log).toMatch(new RegExp(`as ${flag}: .*user 1000.*podSecurityContext`));
  expect(await container.exited).toBe(2);
});

test("a worker whose scratch folder is a mount point has its last words", async () => {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  const container = await runInImage({
    argv: ["node", "dist/worker/main.js"],
    env: toEnvironment({
      ...{ name: "w", machine: "m", token: "t", threads: 1, memory: 2 ** 30, logLevel: "silent" },
      ...{ endpoint: { address: `127.0.0.1:${server.address().port}` }, scratch: "/tmp", patienceSeconds: 1 },
    }),
    mounts: [{ from: volume(0o777), to: "/tmp" }],
  });
  await container.exited;
  expect(container.log).toMatch(/^w lost its coordinator/);
});
