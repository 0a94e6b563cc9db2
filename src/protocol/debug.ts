// Messages of the Debug Adapter Protocol, as far as Ferry looks into them. Other keys pass through.
import { z } from "zod";

const source = z.looseObject({ path: z.string().optional(), sourceReference: z.number().optional() });
export type Source = z.infer<typeof source>;

const placed = z.looseObject({ source: source.optional() });

export const debugRequest = z.looseObject({
  type: z.literal("request"),
  seq: z.int(),
  command: z.string(),
  arguments: placed.optional(),
});
export type DebugRequest = z.infer<typeof debugRequest>;

const body = placed
  .extend({
    stackFrames: z.array(placed).optional(),
    breakpoints: z.array(placed).optional(),
    breakpoint: placed.optional(),
    variables: z.array(z.looseObject({ name: z.string() })).optional(),
    details: z.looseObject({ stackTrace: z.string().optional() }).optional(),
  })
  .optional();

/** Never a request: a target has nothing to ask of the editor, such as to run a command in a terminal. */
export const debugMessage = z.discriminatedUnion("type", [
  z.looseObject({ type: z.literal("event"), event: z.string(), body }),
  z.looseObject({ type: z.literal("response"), request_seq: z.int(), command: z.string(), success: z.boolean(), body }),
]);
export type DebugMessage = z.infer<typeof debugMessage>;

/** src/agent/ferry_agent/job.py is the other half. */
export interface DebugSettings {
  stopOnFailure: boolean;
  /** Steps over libraries, and leaves their frames out of the stack. */
  justMyCode: boolean;
}
