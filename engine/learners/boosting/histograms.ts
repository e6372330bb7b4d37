/** One node's histograms: packed as they travel, which assembly/packed-cells.ts describes, and unpacked in the driver. */
import { type Address, borrowWorkspace, Workspace } from "../../kernels/workspace.ts";
import { COLUMN_WORDS } from "../trees/blocks.ts";

export type Packed = Uint8Array;

/** @param write Returns the length that it wrote. */
export function packedBy(workspace: Workspace, cells: number, write: (to: Address) => number): Packed {
  const mark = workspace.mark();
  const to = workspace.reserve(7 + 22 * cells);
  const packed = workspace.u8.slice(to, to + write(to));
  workspace.release(mark);
  return packed;
}

export function addPacked(left: Packed, right: Packed, cells: number): Packed {
  const workspace = borrowWorkspace();
  const [a, b] = [workspace.copy(left), workspace.copy(right)];
  return packedBy(workspace, cells, (to) => workspace.kernels.addPacked(to, a, b, cells));
}

/** Room for unpacked histograms, whose cells are three whole numbers each: curvature, slope and rows. */
export class Shelf {
  readonly workspace = new Workspace();
  readonly #slots: Address[] = [];
  #free: Address[] = [];
  readonly #columns: { address: Address; count: number };

  /** @param columns Of sparse rows, whose absent bins do not travel. */
  constructor(
    readonly cells: number,
    columns: Int32Array = new Int32Array(0),
  ) {
    this.#columns = { address: this.workspace.copy(columns), count: columns.length / COLUMN_WORDS };
  }

  get bytesInUse(): number {
    return 24 * this.cells * (this.#slots.length - this.#free.length);
  }

  /** Their sum. */
  unpack(parts: readonly Packed[]): Address {
    const { workspace, cells } = this;
    const slot = this.#free.pop() ?? this.#slots[this.#slots.push(workspace.reserve(24 * cells)) - 1];
    const mark = workspace.mark();
    workspace.doubles(slot, 3 * cells).fill(0);
    for (const packed of parts) workspace.kernels.unpackCells(slot, workspace.copy(packed), cells);
    workspace.kernels.fillAbsentBins(slot, cells - 1, this.#columns.address, this.#columns.count);
    workspace.release(mark);
    return slot;
  }

  subtract(from: Address, slot: Address): void {
    this.workspace.kernels.addScaled(from, slot, 0, -1, 3 * this.cells);
  }

  free(slot: Address): void {
    this.#free.push(slot);
  }

  freeAll(): void {
    this.#free = [...this.#slots];
  }
}
