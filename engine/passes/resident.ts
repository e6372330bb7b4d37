/**
 * Bytes of a partition that stay in the kernels' memory from pass to pass, for work that copying would outweigh. They are
 * still plain data to the cache: an image that is spilled, or moved to another thread, comes back as an ordinary array.
 * It then moves in again if there is room, and otherwise is copied in and out for each visit.
 */
import { type Address, Workspace } from "../kernels/workspace.ts";
import { lent } from "./held-bytes.ts";
import type { MemoryGuard } from "./memory-guard.ts";

/** The rest of WebAssembly's 4 GiB is for visits. */
const MOST_BYTES = 2.5 * 2 ** 30;

export interface Image {
  /** Images of one home can be visited together. Its memory goes with the last of them. */
  readonly home: string;
  /** An image takes the place of any before it of this name, which must have been as long. */
  readonly name: string;
  /** Whatever it holds must be good at any address. */
  readonly bytes: Uint8Array;
}

interface Home {
  readonly workspace: Workspace;
  readonly places: Map<string, Address>;
}

const homes = new Map<string, WeakRef<Home>>();
const residents = new WeakMap<Image, { home: Home; address: Address }>();

function homeNamed(name: string): Home {
  for (const [other, home] of homes) if (!home.deref()) homes.delete(other);
  const home = homes.get(name)?.deref() ?? { workspace: new Workspace(), places: new Map() };
  homes.set(name, new WeakRef(home));
  return home;
}

/** Returns whether it is resident. */
export function moveIn(image: Image, memory: MemoryGuard): boolean {
  if (residents.has(image)) return true;
  const [home, { length }] = [homeNamed(image.home), image.bytes];
  const { workspace, places } = home;
  // That memory cannot be spilled, so it takes none that the cache is about to miss.
  const hasRoom = (): boolean => workspace.mark() + length <= MOST_BYTES && memory.excess() + length <= 0;
  const address = places.get(image.name) ?? (hasRoom() ? workspace.reserve(length) : undefined);
  if (address === undefined) return false;
  workspace.write(image.bytes, address);
  places.set(image.name, address);
  residents.set(image, { home, address });
  Object.defineProperty(image, "bytes", { get: viewer(workspace, address, length) });
  return true;
}

/** A view would be lost whenever the memory grows. */
function viewer(workspace: Workspace, address: Address, length: number): () => Uint8Array {
  return () => lent(workspace.u8.subarray(address, address + length));
}

/** @param work May change the images. What it allocates is freed when it returns. */
export function visit<Result>(
  images: readonly Image[],
  work: (workspace: Workspace, addresses: readonly Address[]) => Result,
): Result {
  const { workspace } = residents.get(images[0])?.home ?? homeNamed(images[0].home);
  const mark = workspace.mark();
  try {
    const addresses = images.map((image) => residents.get(image)?.address ?? workspace.copy(image.bytes));
    const result = work(workspace, addresses);
    for (const [at, image] of images.entries()) {
      if (!residents.has(image))
        image.bytes.set(workspace.u8.subarray(addresses[at], addresses[at] + image.bytes.length));
    }
    return result;
  } finally {
    workspace.release(mark);
  }
}
