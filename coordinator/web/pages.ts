/** The read-only pages: the list of jobs, each job, and its report. */
import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import { pageOf } from "../../engine/report/page.ts";
import type { Gate } from "../access/gate.ts";
import { readOutput } from "../jobs/deliver.ts";
import type { JobQueue } from "../jobs/queue.ts";
import type { StateFolder } from "../jobs/state-folder.ts";
import { hasCookie, signIn, signInPage } from "./sign-in.ts";
import { detailOf, rowOf } from "./views.ts";

export interface Reply {
  status: number;
  body: string | Buffer;
  headers?: OutgoingHttpHeaders;
}

const HTML = { "content-type": "text/html; charset=utf-8", "x-frame-options": "DENY" };
const JSON_TYPE = { "content-type": "application/json" };
const ROUTE = /^\/(?:(?<list>api\/jobs)|(?<api>api\/)?jobs\/(?<name>[a-z0-9.-]+)(?<report>\/report\.html)?)?$/;

export class Pages {
  #shell?: string;

  constructor(
    private readonly queue: JobQueue,
    private readonly state: StateFolder,
    private readonly gate: Gate,
  ) {}

  /** Nothing, for a path that is not a page's. */
  async reply(request: IncomingMessage, path: string, hasToken: boolean): Promise<Reply | undefined> {
    const route = ROUTE.exec(path)?.groups;
    if (!route || (route.api && route.report)) return undefined;
    const refusal = (wasWrong: boolean): Reply => ({
      status: 401,
      body: signInPage(wasWrong),
      headers: { ...HTML, "www-authenticate": "Bearer" },
    });
    if (request.method === "POST" && !route.api && !route.list) {
      const cookie = await signIn(request, this.gate);
      return cookie ? { status: 303, body: "", headers: { location: path, "set-cookie": cookie } } : refusal(true);
    }
    if (!hasToken && !(await hasCookie(request, this.gate))) return refusal(false);
    if (request.method !== "GET" && request.method !== "HEAD") {
      return { status: 405, body: "These pages change nothing.\n", headers: { allow: "GET, HEAD" } };
    }
    if (route.list) return { status: 200, body: JSON.stringify(this.queue.list().map(rowOf)), headers: JSON_TYPE };
    if (route.api || route.report) return this.#ofJob(route.name, Boolean(route.report));
    this.#shell ??= pageOf("jobs", null);
    return { status: 200, body: this.#shell, headers: HTML };
  }

  async #ofJob(name: string, wantsReport: boolean): Promise<Reply> {
    const job = this.queue.list().find((candidate) => candidate.name === name);
    if (!job) return { status: 404, body: `There is no job ${name}.\n` };
    if (!wantsReport) return { status: 200, body: JSON.stringify(detailOf(job)), headers: JSON_TYPE };
    if (!job.record.outputs.includes("report.html")) return { status: 404, body: `The job ${name} has no report.\n` };
    const body = await readOutput(this.state, job.record, "report.html");
    // A report holds users' text, so it gets an origin of its own, which has no cookie.
    return { status: 200, body, headers: { ...HTML, "content-security-policy": "sandbox allow-scripts" } };
  }
}
