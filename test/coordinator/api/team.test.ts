/** Several people on one service. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readCallers } from "../../../coordinator/access/callers.ts";
import { Gate } from "../../../coordinator/access/gate.ts";
import { Coordinator, smallJob, TOKEN } from "../../support/coordinator.ts";
import { folderWith, keelfit } from "../../support/jobs.ts";

const tokenOf = (name: string) => `the-long-token-of-${name}`;
const fileOf = (roles) =>
  Object.entries(roles)
    .map(([name, role]) => `${name}: {role: ${role}, token: ${tokenOf(name)}}\n`)
    .join("");
const outcomeOf = (call: Promise<unknown>) =>
  call.then(
    () => "ok",
    ({ code }) => code,
  );

test("each token may do what its role allows, to the jobs that it may, until the file says otherwise", async () => {
  const roles = { viewer: "read", app: "predict", ana: "submit", ben: "submit", ops: "admin" };
  const path = join(folderWith({ tokens: `${fileOf(roles)}hasty: {role: read, token: 1234}` }), "tokens");
  const coordinator = await Coordinator.start({ flags: ["--tokens", path, "--launcher", "external"] });
  const clients = Object.keys(roles).map((name) => coordinator.newClient({ token: tokenOf(name) }));
  const [viewer, , ana, ben] = clients;
  await coordinator.lendMachine();
  expect((await ana.submit(smallJob("anas"))).owner).toBe("ana");
  await viewer.wait("anas");

  const outcomes = async (call) =>
    (await Promise.all(clients.map((client, at) => outcomeOf(call(client, at))))).join(" ");
  expect(await outcomes((client) => client.outputs("anas"))).toBe("ok ok ok ok ok");
  expect(await outcomes((client) => client.predict("anas", [{ x: 1, n: 1, city: "Oslo", grade: "a" }]))).toBe(
    "forbidden ok ok ok ok",
  );
  expect(await outcomes((client, at) => client.submit(smallJob(`own-${at}`, { suspend: true })))).toBe(
    "forbidden forbidden ok ok ok",
  );
  for (const change of [
    (client) => client.submit(smallJob("own-2", { suspend: true })),
    (client) => client.resize("own-2", 1),
    (client) => client.suspend("own-2"),
    (client) => client.cancel("anas"),
  ]) {
    expect(await outcomes(change)).toBe("forbidden forbidden ok forbidden ok");
  }
  for (const change of [ben.delete("anas"), ben.resume("own-2"), ben.submit(smallJob("anas"), { replace: true })].map(
    (call) => call.catch(String),
  )) {
    expect(await change).toContain("belongs to ana");
  }
  const env = { ...coordinator.env, KEELFIT_TOKEN: tokenOf("ana") };
  expect((await keelfit(["worker", "--coordinator", coordinator.address], { env })).stderr).toContain(
    "this takes admin",
  );
  const page = () =>
    fetch(`http://${coordinator.httpAddress}/api/jobs`, { headers: { authorization: `Bearer ${tokenOf("viewer")}` } });
  expect((await page()).status).toBe(200);

  writeFileSync(path, `viewer: {role: read, token: ${tokenOf("viewer")}`);
  await expect.poll(() => coordinator.stderr).toContain("cannot reload");
  expect(await outcomeOf(viewer.list())).toBe("ok");
  writeFileSync(path, fileOf({ ana: "read", ben: "admin" }));
  await expect.poll(() => outcomeOf(viewer.list())).toBe("unauthenticated");
  expect([await outcomeOf(ana.delete("anas")), await outcomeOf(ben.delete("anas")), (await page()).status]).toEqual([
    "forbidden",
    "ok",
    401,
  ]);

  for (const entry of [
    { caller: "ben", action: "delete", job: "anas", msg: "refused" },
    { caller: "ben", action: "delete", job: "anas", msg: "asked" },
    { caller: "hasty", msg: expect.stringContaining("short enough to guess") },
  ]) {
    await expect.poll(() => coordinator.logs).toContainEqual(expect.objectContaining(entry));
  }
  expect(coordinator.stderr).not.toMatch(new RegExp(`${tokenOf("")}|${TOKEN}`));
});

test.each([
  ["ana: {role: boss, token: SECRET}", "the role of entry 1 must be one of read, predict, submit, admin"],
  ["ana: SECRET", "the role of entry 1"],
  ["ana: {role: read}", "the token of entry 1"],
  ["a: {role: read, token: SECRET}\nb: {role: admin, token: SECRET}", "the token of entry 2 is another's too"],
  ["a: {role: read, token: SECRET}\na: {role: admin, token: b}", "line 2 is not YAML, or repeats a name"],
  ["admin: {role: read, token: SECRET}", "the coordinator's own token"],
  ["- SECRET", "it is not a map"],
])("the tokens %j are refused, and not quoted", (tokens, message) => {
  const read = () =>
    readCallers(join(folderWith({ tokens }), "tokens"), { name: "admin", role: "admin", token: TOKEN });
  expect(read).toThrow(message);
  expect(read).not.toThrow("SECRET");
});

test("an address that guesses is soon refused even the right token, but not on a connection that has given it", async () => {
  const gate = new Gate({ warn() {} });
  gate.admit([{ name: "ana", role: "read", token: TOKEN }]);
  const give = (given: string, port: number, address = "a") =>
    outcomeOf(gate.identify({ address, port }, (token) => token === given));
  await give(TOKEN, 1);
  for (let guess = 0; guess < 200; guess++) void give(`guess ${guess}`, 2);
  expect(await Promise.all([give(TOKEN, 2), give(TOKEN, 1), give(TOKEN, 2, "b")])).toEqual(["busy", "ok", "ok"]);
});
