/** Heartbeats for one end of a stream. */

const BEAT_MILLISECONDS = 1000;

/** Silence is counted in beats and not by the clock, so that an end which was itself paused blames nobody. */
export class Heartbeats {
  readonly #timer: NodeJS.Timeout;
  #silentBeats = 0;

  constructor(timeoutSeconds: number, beat: () => void, onSilence: () => void) {
    this.#timer = setInterval(() => {
      if (++this.#silentBeats <= timeoutSeconds) return beat();
      this.stop();
      onSilence();
    }, BEAT_MILLISECONDS);
  }

  /** Any message is a sign of life, as heartbeats may wait behind a large one. */
  heard(): void {
    this.#silentBeats = 0;
  }

  stop(): void {
    clearInterval(this.#timer);
  }
}
