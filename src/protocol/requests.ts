// The exchange on the pipe: `sync` and `files` (unless the run is in place), then `start`, then `log` until `end`.
import { z } from "zod";

export type Request =
  /** Payload: `[path, entry or null]` for each change since this connection's last manifest under `key`. */
  | { type: "sync"; key: string; name: string }
  /** Payload: the pieces' bytes, one after another. */
  | { type: "files"; pieces: [path: string, size: number, last: boolean][] }
  /** Payload: the job. `root` is the project's own folder, if the agent is on this machine. */
  | { type: "start"; run: string; root?: string }
  | { type: "stop" };

export const reply = z.discriminatedUnion("type", [
  z.object({ type: z.literal("hello"), python: z.string(), version: z.string() }),
  /** Payload: the paths whose content the target lacks. */
  z.object({ type: z.literal("missing"), id: z.int() }),
  /** Payload: the next bytes of the run's log. */
  z.object({ type: z.literal("log"), id: z.int() }),
  z.object({ type: z.literal("end"), id: z.int() }),
  /** `changed`: a file was edited between hashing and sending, so another try can work. */
  z.object({ type: z.literal("error"), id: z.int(), message: z.string(), changed: z.boolean().optional() }),
]);
export type Reply = z.infer<typeof reply> & { payload: Buffer };

export const missingPaths = z.array(z.string());
