import type { Target } from "../target";

/**
 * One way of getting work to a workspace: commands on an all-purpose cluster, or a one-time job run. It is made with
 * the signed-in client, the target's config and the frontend. Its `check` follows the step that signs in. A job's
 * transport also takes a config with `cluster`, where the command API is refused, and then runs on that cluster.
 */
export type Transport = Target;
