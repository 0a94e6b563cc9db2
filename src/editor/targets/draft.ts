// What the questions of Add Target share.
import type { TargetConfig } from "../../project/configSchema";

export interface Draft {
  /** What to suggest as its name. */
  name: string;
  target: TargetConfig;
  /** What the user should check once it is written. */
  notes?: string[];
}

/** An answer may have to be looked up in another window, which must not end the questions. */
export const box = { title: "Add Target", ignoreFocusOut: true };
