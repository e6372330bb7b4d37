/** Values as bytes. V8's format keeps every double's bits, typed arrays, maps, and which parts are shared. */
import { DefaultDeserializer, DefaultSerializer, deserialize, serialize } from "node:v8";

export function encode(value: unknown): Uint8Array {
  return serialize(value);
}

/** @param arrays A view costs no copy, but keeps all of `bytes` alive for as long as it lives. */
export function decode<Value>(bytes: Uint8Array, arrays: "view" | "copy" = "view"): Value {
  if (arrays === "view") return deserialize(bytes) as Value;
  const reader = new Copier(bytes);
  reader.readHeader();
  return reader.readValue();
}

/** Node documents these, but its types leave them out. */
declare module "v8" {
  interface Serializer {
    _writeHostObject(view: ArrayBufferView): void;
  }
  interface Deserializer {
    _readHostObject(): ArrayBufferView;
  }
}

/** What stands for a typed array: a number, and other arrays. */
export interface StandIn {
  readonly tag: number;
  readonly parts: readonly ArrayBufferView[];
}

/** It gives nothing for an array that is to go as it is. */
type Replacer = (view: ArrayBufferView) => StandIn | undefined;

export function encodeWith(value: unknown, replace: Replacer = () => undefined): Uint8Array {
  const writer = new Writer(replace);
  writer.writeHeader();
  writer.writeValue(value);
  return writer.releaseBuffer();
}

export function decodeWith<Value>(bytes: Uint8Array, restore: (standIn: StandIn) => ArrayBufferView): Value {
  const reader = new Reader(bytes, restore);
  reader.readHeader();
  return reader.readValue();
}

class Copier extends DefaultDeserializer {
  override _readHostObject(): ArrayBufferView {
    return Uint8Array.prototype.slice.call(super._readHostObject());
  }
}

class Writer extends DefaultSerializer {
  constructor(private readonly replace: Replacer) {
    super();
  }

  override _writeHostObject(view: ArrayBufferView): void {
    const standIn = this.replace(view);
    this.writeUint32(standIn ? 1 + standIn.parts.length : 0);
    if (standIn) this.writeDouble(standIn.tag);
    for (const part of standIn?.parts ?? [view]) super._writeHostObject(part);
  }
}

class Reader extends DefaultDeserializer {
  constructor(
    bytes: Uint8Array,
    private readonly restore: (standIn: StandIn) => ArrayBufferView,
  ) {
    super(bytes);
  }

  override _readHostObject(): ArrayBufferView {
    const length = this.readUint32() - 1;
    if (length < 0) return super._readHostObject();
    return this.restore({ tag: this.readDouble(), parts: Array.from({ length }, () => super._readHostObject()) });
  }
}
