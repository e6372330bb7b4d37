/** Payloads travel in pieces, as gRPC limits a message to 4 MiB and its back-pressure counts messages, not bytes. */

export const PIECE_BYTES = 1 << 20;

/** Sends all but the last piece, and returns that one for the message that the payload belongs to. */
export function sendPieces(payload: Uint8Array, send: (data: Buffer) => void): Buffer {
  let rest = Buffer.from(payload.buffer, payload.byteOffset, payload.byteLength);
  for (; rest.length > PIECE_BYTES; rest = rest.subarray(PIECE_BYTES)) send(rest.subarray(0, PIECE_BYTES));
  return rest;
}

export class PieceCollector {
  #pieces: Uint8Array[] = [];

  add(piece: Uint8Array): void {
    this.#pieces.push(piece);
  }

  /** The whole payload, in a buffer of its own that can be handed to another thread. */
  finish(last: Uint8Array): Uint8Array<ArrayBuffer> {
    const pieces = [...this.#pieces.splice(0), last];
    const payload = new Uint8Array(pieces.reduce((bytes, piece) => bytes + piece.length, 0));
    let at = 0;
    for (const piece of pieces) {
      payload.set(piece, at);
      at += piece.length;
    }
    return payload;
  }
}

/** HTTP/2's, at both ends of a stream. The default of 64 KiB would take a round trip for each 64 KiB of a sum. */
export const WINDOW_BYTES = 8 << 20;
