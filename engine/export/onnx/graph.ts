/** An ONNX graph as it is built. Every method gives the name of a tensor. */
import { type Attribute, nodeProto, type Tensor, tensorProto } from "./protobuf.ts";

export class Graph {
  readonly nodes: Uint8Array[] = [];
  readonly initializers: Uint8Array[] = [];
  readonly #scalars = new Map<number | string, string>();
  readonly #prefix: string;
  #count = 0;

  /** @param userNames No name that is made here is one of these. */
  constructor(userNames: readonly string[]) {
    let prefix = "_";
    while (userNames.some((name) => name.startsWith(prefix))) prefix += "_";
    this.#prefix = prefix;
  }

  newName(): string {
    return `${this.#prefix}${++this.#count}`;
  }

  node(
    op: string,
    inputs: readonly string[],
    attributes: Record<string, Attribute> = {},
    outputs = [this.newName()],
  ): string {
    this.nodes.push(nodeProto(op, inputs, outputs, attributes));
    return outputs[0];
  }

  tensor(data: Tensor["data"], shape: readonly number[] = [data.length]): string {
    const name = this.newName();
    this.initializers.push(tensorProto({ data, shape }, name));
    return name;
  }

  scalar(value: number | string): string {
    const name =
      this.#scalars.get(value) ?? this.tensor(typeof value === "string" ? [value] : Float64Array.of(value), []);
    this.#scalars.set(value, name);
    return name;
  }

  integers(...values: number[]): string {
    return this.tensor(BigInt64Array.from(values, BigInt));
  }

  sideBySide(columns: readonly string[]): string {
    return this.node("Concat", columns, { axis: 1 });
  }
}
