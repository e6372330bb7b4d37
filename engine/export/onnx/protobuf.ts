/** The few messages of onnx.proto that a model needs, by their field numbers. */
import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";

/** TensorProto.DataType. */
export const [UINT8, INT64, STRING, DOUBLE] = [2, 7, 8, 11];

export interface Tensor {
  readonly shape: readonly number[];
  readonly data: Float64Array | BigInt64Array | Uint8Array | readonly string[];
}

export type Attribute = number | { ints: readonly number[] } | { strings: readonly string[] } | Tensor;

/** A number is a varint, and anything else goes with its length. */
type Field = readonly [number: number, value: number | string | Uint8Array];

function message(fields: readonly Field[]): Uint8Array {
  const writer = new BinaryWriter();
  for (const [number, value] of fields) {
    writer.tag(number, typeof value === "number" ? WireType.Varint : WireType.LengthDelimited);
    if (typeof value === "number") writer.int32(value);
    else writer.bytes(typeof value === "string" ? Buffer.from(value) : value);
  }
  return writer.finish();
}

function repeated(number: number, values: readonly Field[1][]): Field[] {
  return values.map((value) => [number, value]);
}

export function tensorProto({ shape, data }: Tensor, name = ""): Uint8Array {
  if (!ArrayBuffer.isView(data)) return message([...repeated(1, shape), [2, STRING], ...repeated(6, data), [8, name]]);
  const type = data instanceof Float64Array ? DOUBLE : data instanceof Uint8Array ? UINT8 : INT64;
  return message([
    ...repeated(1, shape),
    [2, type],
    [8, name],
    [9, new Uint8Array(data.buffer, data.byteOffset, data.byteLength)],
  ]);
}

/** Field 20 is AttributeProto.AttributeType. */
function attributeProto([name, value]: [string, Attribute]): Uint8Array {
  if (typeof value === "number")
    return message([
      [1, name],
      [3, value],
      [20, 2],
    ]);
  if ("ints" in value) return message([[1, name], ...repeated(8, value.ints), [20, 7]]);
  if ("strings" in value) return message([[1, name], ...repeated(9, value.strings), [20, 8]]);
  return message([
    [1, name],
    [5, tensorProto(value)],
    [20, 4],
  ]);
}

const ML_OPERATORS = ["LabelEncoder", "TreeEnsemble"];

export function nodeProto(
  op: string,
  inputs: readonly string[],
  outputs: readonly string[],
  attributes: Record<string, Attribute>,
): Uint8Array {
  const domain = ML_OPERATORS.includes(op) ? "ai.onnx.ml" : "";
  return message([
    ...repeated(1, inputs),
    ...repeated(2, outputs),
    [4, op],
    ...repeated(5, Object.entries(attributes).map(attributeProto)),
    [7, domain],
  ]);
}

/** Of a tensor with a row for each of the model's rows. */
export function valueInfoProto(name: string, type: number, ...widths: number[]): Uint8Array {
  const shape = message(repeated(1, [message([[2, "N"]]), ...widths.map((width) => message([[1, width]]))]));
  return message([
    [1, name],
    [
      2,
      message([
        [
          1,
          message([
            [1, type],
            [2, shape],
          ]),
        ],
      ]),
    ],
  ]);
}

export interface GraphParts {
  readonly nodes: readonly Uint8Array[];
  readonly initializers: readonly Uint8Array[];
  readonly inputs: readonly Uint8Array[];
  readonly outputs: readonly Uint8Array[];
}

/** IR 10, with the first sets of operators that have doubles throughout. */
export function modelProto(
  { nodes, initializers, inputs, outputs }: GraphParts,
  metadata: Record<string, string>,
): Uint8Array {
  const graph = message([
    ...repeated(1, nodes),
    [2, "keelfit"],
    ...repeated(5, initializers),
    ...repeated(11, inputs),
    ...repeated(12, outputs),
  ]);
  const pairs = (entries: Record<string, Field[1]>): Uint8Array[] =>
    Object.entries(entries).map(([key, value]) =>
      message([
        [1, key],
        [2, value],
      ]),
    );
  return message([
    [1, 10],
    [2, "keelfit"],
    [7, graph],
    ...repeated(8, pairs({ "": 21, "ai.onnx.ml": 5 })),
    ...repeated(14, pairs(metadata)),
  ]);
}
