/**
 * A browser cannot send a bearer token, so it trades the token for a cookie. The cookie is a digest of the token, and
 * opens the read-only pages and nothing else: other servers on the same host get it too.
 */
import { createHmac } from "node:crypto";
import type { IncomingMessage } from "node:http";
import { documentOf } from "../../engine/report/page.ts";
import type { Caller } from "../access/callers.ts";
import type { Gate } from "../access/gate.ts";
import { isSameToken, tokenIn } from "../tokens.ts";

const LONGEST_FORM = 16_384;
/** Each may be a guess. A browser sends its newest last. */
const MOST_COOKIES = 8;

/** Its name depends on the token too, so that two coordinators on one host do not sign each other out. */
function cookieFor(token: string): string {
  const digest = (use: string): string => createHmac("sha256", token).update(use).digest("hex");
  return `keelfit-${digest("cookie name").slice(0, 8)}=${digest("read-only pages")}`;
}

function identify(
  { socket }: IncomingMessage,
  gate: Gate,
  holds: (token: string) => boolean,
): Promise<Caller | undefined> {
  return gate.identify({ address: socket.remoteAddress ?? "", port: socket.remotePort ?? 0 }, holds);
}

export async function hasBearer(request: IncomingMessage, gate: Gate): Promise<boolean> {
  const given = tokenIn(request.headers.authorization);
  return given !== "" && (await identify(request, gate, (token) => isSameToken(given, token))) !== undefined;
}

export async function hasCookie(request: IncomingMessage, gate: Gate): Promise<boolean> {
  const cookies = (request.headers.cookie?.match(/keelfit-[^;\s]*/g) ?? []).slice(-MOST_COOKIES);
  const holds = (token: string): boolean => cookies.some((cookie) => isSameToken(cookie, cookieFor(token)));
  return cookies.length > 0 && (await identify(request, gate, holds)) !== undefined;
}

/** The Set-Cookie header, if the posted form holds a token. */
export async function signIn(request: IncomingMessage, gate: Gate): Promise<string | undefined> {
  let form = "";
  for await (const chunk of request) {
    form += chunk;
    if (form.length > LONGEST_FORM) return undefined;
  }
  const given = new URLSearchParams(form).get("token")?.trim() ?? "";
  if (!(await identify(request, gate, (token) => isSameToken(given, token)))) return undefined;
  return `${cookieFor(given)}; Path=/; HttpOnly; SameSite=Lax${"encrypted" in request.socket ? "; Secure" : ""}`;
}

/** It posts to the address that was asked for, and so leads back there. */
export function signInPage(wasWrong: boolean): string {
  return documentOf(
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'",
    `<form class="card sign-in" method="post">
<h1>Keelfit</h1>
<p class="note"><label for="token">Your token. The coordinator's own is its KEELFIT_TOKEN, or the file token in its state folder.</label></p>
<input value="keelfit" autocomplete="username" hidden>
<input id="token" name="token" type="password" autocomplete="current-password" required autofocus>
${wasWrong ? '<p class="error" role="alert">That is not the token.</p>' : ""}
<button>Sign in</button>
</form>`,
  );
}
