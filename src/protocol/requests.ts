// The exchange on the pipe: `sync` and `files` (unless the run is in place), then `start`, then `log` until `end`.
import { z } from "zod";
import type { SlurmRequest } from "./job";

export type Request =
  /** May come before `sync`, and has no reply: the target looks over its files while Ferry looks over its own. */
  | { type: "survey"; key: string; name: string }
  /** Payload: `[path, entry or null]` for each change since this connection's last manifest under `key`. */
  | { type: "sync"; key: string; name: string }
  /** Payload: the pieces' bytes, one after another. */
  | { type: "files"; pieces: [path: string, size: number, last: boolean][] }
  /** Like `files`, for the folder of wheels that the target named. `transfer` keeps two senders apart. */
  | { type: "wheels"; house: string; transfer: string; pieces: [name: string, size: number, last: boolean][] }
  /**
   * Payload: the job. `root` is the project's own folder, if the agent is on this machine. With `patience`, the run
   * outlives the link by that many seconds. It waits for the end of the run that `after` names.
   */
  | { type: "start"; run: string; root?: string; patience?: number; after?: string }
  /** An exchange of its own, which goes on as `start` does. `replaces`: the link that began the run is dead. */
  | { type: "attach"; run: string; offset: number; stop: boolean; replaces: boolean }
  /** Removes a run that has ended. Like `ping`, it has no reply. */
  | { type: "forget"; run: string }
  | { type: "ping" }
  /** An exchange of its own, whose `answer` holds `facts`. `env` is what tests would get. */
  | { type: "check"; env: Record<string, string>; slurm?: SlurmRequest }
  /** An exchange of its own, whose `answer` holds `cleaned`. */
  | { type: "clean" }
  /** Payload: a request of the Debug Adapter Protocol, for the process that a `debugger` event named. */
  | { type: "debug"; session: string }
  | { type: "stop" };

export const reply = z.discriminatedUnion("type", [
  z.object({ type: z.literal("hello"), python: z.string(), version: z.string(), host: z.string() }),
  /** Comes every `beat` seconds during an exchange whose requests give that number. */
  z.object({ type: z.literal("beat"), id: z.int() }),
  /** A run with `patience` has begun. */
  z.object({ type: z.literal("taken"), id: z.int() }),
  /** The target has no such run, and will never begin it. */
  z.object({ type: z.literal("unknown"), id: z.int() }),
  /** Payload: the paths whose content the target lacks. */
  z.object({ type: z.literal("missing"), id: z.int() }),
  /** Payload: the next whole lines of the run's log. */
  z.object({ type: z.literal("log"), id: z.int() }),
  z.object({ type: z.literal("answer"), id: z.int(), value: z.unknown() }),
  z.object({ type: z.literal("end"), id: z.int(), abandoned: z.boolean().optional() }),
  /** `changed`: a file was edited between hashing and sending, so another try can work. */
  z.object({ type: z.literal("error"), id: z.int(), message: z.string(), changed: z.boolean().optional() }),
]);
export type Reply = z.infer<typeof reply> & { payload: Buffer };

export const missingPaths = z.array(z.string());

/** With neither key, the package is not installed. */
const probed = z.object({ version: z.string().optional(), error: z.string().optional() });

export const facts = z.object({
  python: z.string(),
  version: z.string(),
  disk: z.object({ folder: z.string(), free: z.number(), error: z.string().optional() }),
  installer: z.string().nullable(),
  pytest: probed,
  coverage: probed,
});
export type Facts = z.infer<typeof facts>;

/** `freed` is in bytes. `inUse`: files were left for a live run. */
export const cleaned = z.object({ folder: z.string(), freed: z.number(), inUse: z.boolean() });
export type Cleaned = z.infer<typeof cleaned>;
