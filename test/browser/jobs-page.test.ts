import { expect, test } from "vitest";
import { Coordinator, smallJob, TOKEN } from "../support/coordinator.ts";
import { folderWith } from "../support/jobs.ts";
import { LONG_DATA, longJob } from "../support/long-jobs.ts";
import { cardOf, MARKUP, newPage, rowsOf } from "./browser.ts";

async function signedIn(coordinator: Coordinator, path: string) {
  const page = await newPage();
  await page.goto(`http://${coordinator.httpAddress}${path}`);
  await page.getByLabel("token").fill(TOKEN);
  await page.getByRole("button").click();
  return page;
}

test("nothing of a job is served without the token, and the cookie opens the pages alone", async () => {
  const coordinator = await Coordinator.start();
  await coordinator.client.submit(smallJob("private"));
  await coordinator.finish("private");
  const ask = (path, options = {}) =>
    fetch(`http://${coordinator.httpAddress}${path}`, { redirect: "manual", ...options });
  const signIn = (token) => ask("/", { method: "POST", body: new URLSearchParams({ token }) });
  expect((await signIn("wrong")).headers.get("set-cookie")).toBeNull();
  const [cookie] = (await signIn(TOKEN)).headers.get("set-cookie").split(";");
  expect(cookie).not.toContain(TOKEN);

  for (const path of ["/", "/api/jobs", "/jobs/private", "/api/jobs/private", "/jobs/private/report.html"]) {
    for (const headers of [{}, { cookie: `${cookie}0` }, { authorization: "Bearer wrong" }]) {
      const refusal = await ask(path, { headers });
      expect([refusal.status, (await refusal.text()).includes("private")]).toEqual([401, false]);
    }
    for (const headers of [{ cookie }, { authorization: `Bearer ${TOKEN}` }]) {
      const answer = await ask(path, { headers });
      expect(answer.status).toBe(200);
      expect(await answer.text()).not.toContain(coordinator.recordOf("private").workerToken);
      expect((await ask(path, { headers, method: "DELETE" })).status).toBe(405);
    }
  }
  expect((await ask("/metrics", { headers: { cookie } })).status).toBe(401);
  expect((await ask("/jobs/absent/report.html", { headers: { cookie } })).status).toBe(404);
});

test("a running job shows its objective and executors live, and a finished one leads to its report", async () => {
  const coordinator = await Coordinator.start({ dataRoot: folderWith({ "data.csv": LONG_DATA }) });
  const page = await signedIn(coordinator, "/");
  await page.getByText("There are none").waitFor();
  // It would never end by itself.
  const model = {
    logisticRegression: { solver: "l-bfgs", regParam: 1e-9, elasticNetParam: 0.5, maxIter: 1e6, tol: 0 },
  };
  await coordinator.client.submit(longJob("logistic regression", { model }));
  await page.getByRole("link", { name: "long" }).click();
  await cardOf(page, "Objective").waitFor();
  await expect
    .poll(async () => (await rowsOf(cardOf(page, "Executors"))).map((row) => row.slice(2).join()))
    .toEqual(Array(2).fill(expect.stringMatching(/^1,[1-9]\d+,\d+ MiB of /)));
  expect(await cardOf(page, "Progress").textContent()).toMatch(/fit, 1\d\d,\d+ rows, iteration \d+, objective 0\.\d+/);
  await coordinator.client.cancel("long");
  await page.locator(".phase.Cancelled").waitFor();

  await coordinator.client.submit(smallJob("done"));
  await page.getByRole("link", { name: "All jobs" }).click();
  await page.getByRole("link", { name: "done" }).click();
  await page.getByRole("link", { name: "Open the report" }).click();
  await cardOf(page, "ROC curve").locator("svg").waitFor();
  expect([await page.title(), await page.evaluate(() => origin)]).toEqual(["done · Keelfit", "null"]);
});

test("a failure's cause shows as text, and so does a coordinator that has gone", async () => {
  const coordinator = await Coordinator.start();
  await coordinator.client.submit(smallJob("broken", { label: MARKUP }));
  const page = await signedIn(coordinator, "/jobs/broken");
  expect(await cardOf(page, "Why it failed").textContent()).toContain(`Unknown column ${JSON.stringify(MARKUP)}`);
  await page.getByRole("link", { name: "All jobs" }).click();
  await page.getByText("</script><img src=x").waitFor();
  expect([await page.locator("img").count(), await page.title()]).toEqual([0, "Jobs · Keelfit"]);
  await coordinator.stop("SIGKILL");
  await page.getByText("The coordinator does not answer").waitFor();
});
