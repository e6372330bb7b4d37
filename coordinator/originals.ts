/** Tells a job's workers whether a file that they lack, or have with another time, is at fault or their copy is. */
import { admits, type Fence } from "../engine/sources/fence.ts";
import { digestOfFile, isAsListed } from "../engine/storage/unchanged.ts";
import type { FileQuestion, FileReply } from "../proto/generated/keelfit/worker/v1/worker.ts";

export class Originals {
  readonly #digests = new Map<string, Promise<string>>();

  constructor(private readonly fence?: Fence) {}

  async replyTo({ id, wantsDigest, ...file }: FileQuestion): Promise<FileReply> {
    const isSound = (): boolean => (!this.fence || admits(this.fence, file.path)) && isAsListed(file);
    const digest = wantsDigest && isSound() ? await this.#digestOf(file).catch(() => "") : "";
    return { id, isAsListed: isSound(), digest };
  }

  #digestOf(file: Pick<FileQuestion, "path" | "size" | "modified">): Promise<string> {
    const key = `${file.size} ${file.modified} ${file.path}`;
    const digest = this.#digests.get(key) ?? digestOfFile(file);
    this.#digests.set(key, digest);
    return digest;
  }
}
