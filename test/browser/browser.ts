/** Headless Chromium, from CHROMIUM or the PATH. A page fails its test if it logs an error or asks another host. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { type Browser, chromium } from "playwright-core";
import { afterAll, expect, onTestFinished } from "vitest";
import { folderWith } from "../support/jobs.ts";

/** It would run, or leave an element behind, if anything took it for markup. */
export const MARKUP = `</script><img src=x onerror="document.title='run'"><!--`;

let browser: Browser | undefined;
afterAll(() => browser?.close());

function findChromium(): string {
  const folders = (process.env.PATH ?? "").split(delimiter);
  const places = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
    folders.map((at) => join(at, name)),
  );
  const found = process.env.CHROMIUM ?? places.find(existsSync);
  if (!found) throw new Error("These tests need Chromium on the PATH, or its path in CHROMIUM.");
  return found;
}

export async function newPage(options = {}) {
  const quiet = ["--disable-quic", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  browser ??= await chromium.launch({ executablePath: findChromium(), args: quiet });
  const page = await browser.newPage({ viewport: { width: 1160, height: 900 }, ...options });
  // As generous as every other wait, since other suites may be using the cores.
  page.setDefaultTimeout(120_000);
  const faults: string[] = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => /^Failed to load resource/.test(message.text()) || faults.push(message.text()));
  page.on("request", (request) => /^(file:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || faults.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
  });
  return page;
}

export async function openOffline(html: string, options = {}) {
  const page = await newPage({ offline: true, ...options });
  await page.goto(pathToFileURL(join(folderWith({ "page.html": html }), "page.html")).href);
  return page;
}

export function cardOf(page, title: string) {
  return page.locator(".card").filter({ has: page.getByRole("heading", { name: title, exact: true }) });
}

export async function rowsOf(table): Promise<string[][]> {
  return table
    .locator("tbody tr")
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));
}

/** The names beside a card's bars, from the top. */
export function barsOf(card): Promise<string[]> {
  return card.locator('[aria-label="y-axis tick label"] text').allTextContents();
}
