import path from "node:path";
import type { RunEvent } from "../protocol/events";

/** Rewrites the project's folder on the target, wherever text mentions it, as the local one. */
export function pathRewriter(remote: string, local: string, separator: string = path.sep): (text: string) => string {
  if (remote === local || remote.length < 2) return (text) => text;
  const below = new RegExp(`${remote.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}((?:/[^\\s"':/]+)*)`, "g");
  return (text) => text.replace(below, (_, rest: string) => local + rest.replaceAll("/", separator));
}

/** Ids and the two sides of a comparison stay as they are: they are the test's own data. */
export function localise(event: RunEvent, rewrite: (text: string) => string): RunEvent {
  switch (event.type) {
    case "output":
      return { ...event, text: rewrite(event.text) };
    case "problem":
      return { ...event, message: rewrite(event.message) };
    case "finished":
      return event.message ? { ...event, message: rewrite(event.message) } : event;
    case "collectionError":
      return { ...event, error: { ...event.error, message: rewrite(event.error.message) } };
    case "result": {
      const { result } = event;
      result.output &&= rewrite(result.output);
      result.reason &&= rewrite(result.reason);
      for (const said of [...(result.failures ?? []), ...(result.warnings ?? [])]) said.message = rewrite(said.message);
      for (const failure of result.failures ?? []) failure.details = rewrite(failure.details);
      return event;
    }
    default:
      return event;
  }
}
