/** Tells who a call is from, and makes guessing slow. */
import { setTimeout } from "node:timers/promises";
import { KeelfitError } from "../../engine/errors.ts";
import type { Logger } from "../../engine/log.ts";
import { type Caller, LEAST_TOKEN_LENGTH } from "./callers.ts";

/** An address may try so many wrong tokens at once, and then one in each such time. */
const [FREE_GUESSES, GUESS_MILLISECONDS] = [100, 1000];
const LONGEST_WAIT_MILLISECONDS = 10_000;
const MOST_REMEMBERED = 10_000;

export interface Peer {
  readonly address: string;
  readonly port: number;
}

export class Gate {
  #callers: readonly Caller[] = [];
  /** By address, when its wrong guesses will all have been forgiven. */
  readonly #forgivenAt = new Map<string, number>();
  /** By connection, the token that it last gave rightly. Others at its address cannot slow it. */
  readonly #proven = new Map<string, string>();

  constructor(private readonly log: Logger) {}

  admit(callers: readonly Caller[]): void {
    this.#callers = callers;
    for (const { name, token } of callers) {
      if (token.length < LEAST_TOKEN_LENGTH) {
        this.log.warn({ caller: name }, "the token is short enough to guess: make one with openssl rand -hex 32");
      }
    }
  }

  /**
   * Right and wrong tokens wait alike, or a guesser would only need to stop waiting.
   * @param holds Whether the call shows that it has a token.
   */
  async identify({ address, port }: Peer, holds: (token: string) => boolean): Promise<Caller | undefined> {
    const connection = `${address} ${port}`;
    const caller = this.#callers.find(({ token }) => holds(token));
    if (caller && this.#proven.get(connection) === caller.token) return caller;
    const now = performance.now();
    const forgivenAt = Math.max(now, this.#forgivenAt.get(address) ?? 0);
    const wait = forgivenAt - now - FREE_GUESSES * GUESS_MILLISECONDS;
    if (wait > LONGEST_WAIT_MILLISECONDS) {
      throw new KeelfitError("busy", "Too many wrong tokens have come from this address. Try again in a minute.");
    }
    if (caller) remember(this.#proven, connection, caller.token);
    else remember(this.#forgivenAt, address, forgivenAt + GUESS_MILLISECONDS);
    if (!caller) this.log.warn({ address }, "refused a wrong token");
    if (wait > 0) await setTimeout(wait, undefined, { ref: false });
    return caller;
  }
}

function remember<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.delete(key);
  if (map.set(key, value).size > MOST_REMEMBERED) map.delete(map.keys().next().value as string);
}
