/** What a driver and its dispatcher say to each other, across a thread boundary. */

import type { Failure } from "../../engine/errors.ts";
import type { PassSeconds } from "../../engine/passes/contract.ts";

export type DriverRequest =
  | { kind: "share"; id: number; bytes: Uint8Array }
  /** The pass's id is that of its parameters' share, which goes when the pass ends. */
  | {
      kind: "pass";
      id: number;
      pass: string;
      lineageIds: number[];
      constantIds: number[];
      partitions: number;
      cached: boolean;
      /** Set for a routine, which goes to one executor or to none. */
      isWhole?: boolean;
      localities?: readonly (string | undefined)[];
    };

export type PassEvent =
  /** The merged sum of some partitions, none of which was in an earlier event. */
  | { kind: "sum"; id: number; partitions: number; bytes: Uint8Array; seconds: PassSeconds }
  /** No one executor has all of a routine's partitions. */
  | { kind: "declined"; id: number }
  | { kind: "failure"; id: number; failure: Failure };
