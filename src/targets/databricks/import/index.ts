import { FerryError } from "../../../protocol/error";
import { fromBundle } from "./bundle";
import type { Candidate } from "./candidate";
import { fromDbx } from "./dbx";

/** What a project's Databricks files describe. One tool's broken file does not hide the other's targets. */
export async function findImports(
  root: string,
  env: NodeJS.ProcessEnv = process.env,
): Promise<{ candidates: Candidate[]; problems: FerryError[] }> {
  const candidates: Candidate[] = [];
  const problems: FerryError[] = [];
  for (const read of [fromBundle, fromDbx]) {
    try {
      candidates.push(...(await read(root, env)));
    } catch (error) {
      if (!(error instanceof FerryError)) throw error;
      problems.push(error);
    }
  }
  return { candidates, problems };
}
