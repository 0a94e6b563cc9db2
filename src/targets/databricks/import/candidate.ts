import type { DatabricksConfig } from "../../../project/configSchema";

/** A target that another tool's files describe. */
export interface Candidate {
  /** The bundle's target or dbx's environment. */
  name: string;
  file: string;
  /** It may name no compute. */
  target: DatabricksConfig;
  /** Set when the file names its cluster, whose id only the workspace knows. */
  clusterName?: string;
  /** What was left out, and why. */
  notes: string[];
}
