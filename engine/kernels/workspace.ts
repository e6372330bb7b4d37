/**
 * An instance of the kernels with scratch memory. Columns stay in ordinary typed arrays and are copied
 * in a cache-sized block at a time, so WebAssembly's 4 GiB limit never bounds the data.
 */
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import type { Address, Kernels } from "./signatures.ts";

export type { Address, Kernels };

/** Node's type declarations leave WebAssembly to the DOM library, which a server should not see. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Kernels };
};

/** The most rows in a block: BLOCK_ROWS of assembly/coded.ts. */
export const BLOCK_ROWS = 1024;

const PAGE = 1 << 16;
const MOST_BYTES = 2 ** 32 - PAGE;
const CACHE_LINE = 64;

let compiled: object | undefined;

export class Workspace {
  readonly kernels: Kernels;
  /** Views of all the memory. `allocate` may replace them. */
  u8 = new Uint8Array(0);
  i32 = new Int32Array(0);
  f64 = new Float64Array(0);
  #next = 0;

  constructor() {
    compiled ??= new WebAssembly.Module(readFileSync(createRequire(import.meta.url).resolve("#kernels.wasm")));
    // V8 would look up each call in the exports themselves, which it keeps as a hash table.
    this.kernels = { ...new WebAssembly.Instance(compiled).exports };
    this.reset();
  }

  /** Frees everything. */
  reset(): this {
    this.#next = Math.ceil(this.kernels.freeMemoryStart() / CACHE_LINE) * CACHE_LINE;
    return this;
  }

  /** Zeroed memory, followed by at least 16 spare bytes for kernels that read a whole vector past the end. */
  allocate(bytes: number): Address {
    const address = this.reserve(bytes);
    this.u8.fill(0, address, this.#next);
    return address;
  }

  /** Likewise, but with whatever it held before. */
  reserve(bytes: number): Address {
    const address = this.#next;
    this.#next += Math.ceil((bytes + 16) / CACHE_LINE) * CACHE_LINE;
    if (this.#next > this.u8.length) {
      const { memory } = this.kernels;
      // V8 collects its whole heap whenever a large memory grows, and pages cost nothing until they are touched.
      const wanted = Math.max(this.#next, Math.min(2 * this.u8.length, MOST_BYTES));
      memory.grow(Math.max(0, Math.ceil((wanted - memory.buffer.byteLength) / PAGE)));
      this.u8 = new Uint8Array(memory.buffer);
      this.i32 = new Int32Array(memory.buffer);
      this.f64 = new Float64Array(memory.buffer);
    }
    return address;
  }

  copy(values: ArrayBufferView): Address {
    const address = this.reserve(values.byteLength);
    this.write(values, address);
    this.u8.fill(0, address + values.byteLength, this.#next);
    return address;
  }

  write(values: ArrayBufferView, address: Address): void {
    this.u8.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength), address);
  }

  /** With `release`, frees all that is allocated between the two. */
  mark(): Address {
    return this.#next;
  }

  release(mark: Address): void {
    this.#next = mark;
  }

  /** A view that is valid until the next `allocate`. */
  doubles(address: Address, count: number): Float64Array {
    return this.f64.subarray(address / 8, address / 8 + count);
  }

  /** Likewise. */
  bytes(address: Address, count: number): Buffer {
    return Buffer.from(this.u8.buffer, address, count);
  }
}

let shared: Workspace | undefined;

/** This thread's workspace, emptied. The caller must be done with it before it next awaits. */
export function borrowWorkspace(): Workspace {
  shared ??= new Workspace();
  return shared.reset();
}
