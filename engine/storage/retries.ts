/** When to ask object storage again: through a minute or so of throttling or outage, and never all at once. */
import { setTimeout } from "node:timers/promises";

const PATIENCE_MILLISECONDS = 75_000;
/** For a server that has never been reached, which is more likely a slip in its address than an outage. */
const FIRST_PATIENCE_MILLISECONDS = 3000;
const [FIRST_PAUSE, LONGEST_PAUSE] = [100, 8000];

let isKnownToExist = false;

export function serverExists(): void {
  isKnownToExist = true;
}

/** The failures in a row of one request. Its last two methods make it one of the SDK's retry tokens. */
export class Backoff {
  #failures = 0;
  #since = 0;

  /** Resolves, after a pause, with whether to try again. */
  async wait(): Promise<boolean> {
    if (this.#failures === 0) this.#since = performance.now();
    const patience = isKnownToExist ? PATIENCE_MILLISECONDS : FIRST_PATIENCE_MILLISECONDS;
    if (performance.now() - this.#since > patience) return false;
    await setTimeout(Math.random() * Math.min(LONGEST_PAUSE, FIRST_PAUSE * 2 ** this.#failures++));
    return true;
  }

  getRetryCount(): number {
    return this.#failures;
  }

  getRetryDelay(): number {
    return 0;
  }
}

interface SdkFailure {
  errorType: string;
  error?: Error & { $metadata?: { httpStatusCode?: number } };
}

/** The SDK's own counts attempts and not time, and stops retrying once many requests have failed. */
export const retryStrategy = {
  acquireInitialRetryToken: async (): Promise<Backoff> => new Backoff(),
  async refreshRetryTokenForRetry(backoff: Backoff, { errorType, error }: SdkFailure): Promise<Backoff> {
    if (error?.$metadata?.httpStatusCode) serverExists();
    if (errorType === "CLIENT_ERROR" || !(await backoff.wait())) throw error;
    return backoff;
  },
  recordSuccess: serverExists,
};
