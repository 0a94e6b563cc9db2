// What Ferry asks of an interpreter that is already running. src/agent/ferry_agent/resident/ is the other half.
import { z } from "zod";
import type { Progress } from "./events";
import type { Job } from "./job";
import type { Entry } from "./manifest";
import { cleaned, facts } from "./requests";

/**
 * Where the target finds some bytes: in the order itself (as base64), in a file at its own path there, which it waits
 * for, or under the name that a `stash` call gave them.
 */
export type Place = { data: string } | { file: string } | { stashed: string };

/** One zlib stream of records, cut anywhere. */
export type Parcel = (Place & { sha256: string })[];

/** A record is the lengths of its head and body, as two big-endian words, then the head as JSON, then the body. */
export type RecordHead =
  | { kind: "job"; job: Job }
  /** `changes` turn the manifest named `base`, or else an empty one, into the one named `id`. */
  | { kind: "bundle"; key: string; name: string; id: string; base?: string; changes: [string, Entry | null][] }
  | { kind: "resume"; progress: Progress }
  /** The body holds the pieces' bytes, one after another. */
  | { kind: "files"; pieces: [path: string, size: number, last: boolean][] }
  | { kind: "wheels"; house: string; pieces: [name: string, size: number, last: boolean][] };

/** It holds no secret, unless a part with `data` does. */
export interface Order {
  version: 1;
  /** An order whose run the target knows is not carried out again. */
  run: string;
  parcels: Parcel[];
  /** A folder that also gets the log, as chunks. A file named `stop` in it ends the run. */
  outbox?: string;
  /** Whether a new interpreter will `carry_on` after a crash. If not, the log ends by asking for another order. */
  takeover: boolean;
  /** The run is stopped after this many seconds without a `read`. */
  patience?: number;
  /** The run is stopped after this many seconds in all. */
  deadline?: number;
}

/** None of them raises or exits. */
export type Call =
  /** Each blocks until the run ends or needs another interpreter. A repeat runs no test twice. */
  | { call: "run"; order: Order }
  | { call: "carry_on"; run: string }
  /** Waits about a second for news. `limit` lowers the most characters of `data`. */
  | { call: "read"; run: string; offset: number; limit?: number }
  /** It may come before `run`. */
  | { call: "stop"; run: string }
  /** Keeps base64 `data` on the target's own disk for that run. */
  | { call: "stash"; run: string; name: string; data: string }
  | { call: "facts"; env: Record<string, string> }
  | { call: "clean" };

/** `spent`: this interpreter would no longer give a fresh one's results, so it must get no other run. */
const served = z.object({ spent: z.boolean() });

export const answers = {
  run: served,
  carry_on: served,
  read: z.object({
    offset: z.int().nonnegative(),
    /** The log's bytes from `offset`, deflated, as base64. */
    data: z.string(),
    /**
     * `unknown`: no such run has begun here. `vacant`: it waits for a new interpreter to `carry_on`.
     * `over`: the log has no more bytes, and gets none.
     */
    state: z.enum(["unknown", "running", "vacant", "over"]),
  }),
  stop: z.object({}),
  stash: z.object({}),
  facts: facts.extend({ mainThread: z.boolean() }),
  clean: cleaned,
};
export type Answer<Name extends Call["call"]> = z.infer<(typeof answers)[Name]>;
