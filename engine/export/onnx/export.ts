/** A model as ONNX, in doubles. Each term is a tensor of shape [N, 1], or a scalar. Null is NaN, or in text the empty string. */
import { quote } from "../../errors.ts";
import { type Blueprint, distinctNames, type Exported } from "../blueprint.ts";
import { constant, equal, fill, pick, type Term, usesOf, where } from "../formula.ts";
import { inputSql } from "../sql/export.ts";
import type { Output } from "../sql/writer.ts";
import { Graph } from "./graph.ts";
import { type Attribute, DOUBLE, INT64, modelProto, STRING, valueInfoProto } from "./protobuf.ts";
import { sumOfTrees } from "./trees.ts";

const OUTPUTS = ["prediction", "probabilities"];
const OPERATORS = {
  ...{ add: "Add", subtract: "Sub", multiply: "Mul", divide: "Div", power: "Pow", exp: "Exp", sin: "Sin", abs: "Abs" },
  ...{ sum: "Sum", greatest: "Max", least: "Min", equal: "Equal", less: "Less", where: "Where" },
};

const isInput = ({ op }: Term): boolean => op === "column" || op === "derived";
const isText = ({ kind }: Term): boolean => kind === "text" || kind === "date" || kind === "timestamp";

export async function toOnnx(blueprint: Blueprint, table: string | undefined): Promise<Exported> {
  const [{ label }, { isScored, prediction, probabilities }] = [blueprint.model, blueprint.scores];
  const labels = label.classes.map(({ spelling }) => spelling);
  const [predicted, ...shares] = [labels.length > 0 ? pick(prediction, labels) : prediction, ...probabilities].map(
    (term) => (isScored ? where(isScored, term, constant(null, term.kind)) : term),
  );
  const inputs = [...usesOf([predicted, ...shares], isInput).keys()].filter(isInput);
  const ownNames = inputs.map((term) => blueprint.features.names.get(term) as string);
  const names = distinctNames(ownNames, OUTPUTS);

  const graph = new Graph(names);
  const writer = new Writer(graph, new Map(inputs.map((term, at) => [term, names[at]])));
  graph.node("Squeeze", [writer.column(predicted), graph.integers(1)], {}, [OUTPUTS[0]]);
  const outputs = [valueInfoProto(OUTPUTS[0], labels.length > 0 ? STRING : DOUBLE)];
  if (labels.length > 0) {
    graph.node(
      "Concat",
      shares.map((term) => writer.column(term)),
      { axis: 1 },
      [OUTPUTS[1]],
    );
    outputs.push(valueInfoProto(OUTPUTS[1], DOUBLE, labels.length));
  }

  const areRaw = inputs.every(({ op }, at) => op === "column" && names[at] === ownNames[at]);
  const sql = areRaw
    ? undefined
    : await inputSql(
        blueprint,
        table,
        inputs.map((term, at) => asInput(term, names[at])),
      );
  const declared = inputs.map((term, at) => valueInfoProto(names[at], isText(term) ? STRING : DOUBLE, 1));
  const notes = blueprint.model.features.categorical
    .filter(({ levels }) => levels.includes(""))
    .map(
      ({ column }) =>
        `Empty text is a level of ${quote(column)}, but an empty input is null. Give that level as a space.`,
    );
  const metadata = { labels: JSON.stringify(labels), ...(sql && { input_sql: sql }) };
  return {
    content: modelProto({ ...graph, inputs: declared, outputs }, metadata),
    inputs: names,
    inputSql: sql,
    notes,
  };
}

/** A step may give empty text that is no null. A space stands for it, as levels are trimmed. */
function asInput(term: Term, name: string): Output {
  if (!isText(term)) return { name, term: fill(term, Number.NaN) };
  const isDerivedText = term.op === "derived" && term.kind === "text";
  const text = isDerivedText ? where(equal(term, constant("", "text")), constant(" ", "text"), term) : term;
  return { name, term: text, cast: (sql) => `coalesce(CAST(${sql} AS VARCHAR), '')` };
}

class Writer {
  readonly #matrices = new Map<readonly Term[], string>();
  readonly #anyInput: string;
  #shape?: string;

  /** @param names Of the inputs. It gains those of the other terms. */
  constructor(
    private readonly graph: Graph,
    private readonly names: Map<Term, string>,
  ) {
    [this.#anyInput] = names.values();
  }

  /** Even a term that is the same in every row. */
  column(term: Term): string {
    this.#shape ??= this.graph.node("Shape", [this.#anyInput]);
    return this.graph.node("Expand", [this.#of(term), this.#shape]);
  }

  #of(term: Term): string {
    const name = this.names.get(term) ?? this.#write(term);
    this.names.set(term, name);
    return name;
  }

  #write(term: Term): string {
    const { graph } = this;
    if (term.op === "constant") return graph.scalar(term.value ?? (isText(term) ? "" : Number.NaN));
    if (term.op === "trees") {
      return sumOfTrees(graph, term.trees, term.schema, (feature) => this.column(term.args[feature] ?? constant(0)));
    }
    if (term.op === "dot") {
      const matrix = this.#matrices.get(term.args) ?? graph.sideBySide(term.args.map((arg) => this.column(arg)));
      this.#matrices.set(term.args, matrix);
      return graph.node("MatMul", [matrix, graph.tensor(Float64Array.from(term.coefficients), [term.args.length, 1])]);
    }
    const args = term.args.map((arg) => this.#of(arg));
    const isNull = (): string =>
      isText(term.args[0]) ? graph.node("Equal", [args[0], graph.scalar("")]) : graph.node("IsNaN", [args[0]]);
    switch (term.op) {
      case "column":
      case "derived":
        throw new Error("Inputs are named from the start.");
      case "cos": {
        // Older runtimes have no cosine of doubles.
        const half = graph.node("Sin", [graph.node("Mul", [args[0], graph.scalar(0.5)])]);
        return graph.node("Sub", [graph.scalar(1), graph.node("Mul", [graph.node("Add", [half, half]), half])]);
      }
      case "isNull":
        return isNull();
      case "isPresent":
        return graph.node("Not", [isNull()]);
      case "isFinite":
        return graph.node("Less", [graph.node("Abs", args), graph.scalar(Infinity)]);
      case "all":
        return args.reduce((left, right) => graph.node("And", [left, right]));
      case "fill":
        return graph.node("Where", [isNull(), args[1], args[0]]);
      case "trim":
        return this.#trimmed(this.column(term.args[0]));
      case "find":
        return this.#found(args[0], term);
      case "pick": {
        const values = isText(term) ? (term.values as string[]) : Float64Array.from(term.values as number[]);
        return graph.node("Gather", [graph.tensor(values), graph.node("Cast", args, { to: INT64 })]);
      }
      default:
        return graph.node(OPERATORS[term.op], args);
    }
  }

  /** Splitting no times trims. If all the text is blank it gives no column at all, so a blank one goes after it. */
  #trimmed(text: string): string {
    const { graph } = this;
    const flat = graph.node("Squeeze", [text, graph.integers(1)]);
    const words = graph.node("StringSplit", [flat], { maxsplit: 0 }, [graph.newName(), graph.newName()]);
    const padded = graph.sideBySide([words, this.column(constant("", "text"))]);
    return graph.node("Slice", [padded, graph.integers(0), graph.integers(1), graph.integers(1)]);
  }

  #found(value: string, { keys, otherwise, args }: Term & { op: "find" }): string {
    const listed = [...keys.keys()];
    const attributes: Record<string, Attribute> = {
      values_int64s: { ints: [...keys.values()] },
      default_int64: otherwise,
    };
    if (isText(args[0])) attributes.keys_strings = { strings: listed as string[] };
    else attributes.keys_tensor = { data: Float64Array.from(listed as number[]), shape: [listed.length] };
    return this.graph.node("Cast", [this.graph.node("LabelEncoder", [value], attributes)], { to: DOUBLE });
  }
}
