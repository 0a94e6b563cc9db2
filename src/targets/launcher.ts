import type { FerryError } from "../protocol/error";

/** A local command whose stdin and stdout reach a program on the target. */
export interface Launch {
  argv: [string, ...string[]];
  /** Added to Ferry's own environment. */
  env?: Record<string, string>;
  cwd?: string;
  /** Turns an end before the agent answered (its status and what it wrote to stderr) into a cause and a next step. */
  explain: (status: number | null, stderr: string) => FerryError;
  /** The agent is never among its descendants, so killing it ends the link and nothing more. */
  onlyCarries?: boolean;
  /** It may ask for a password, so on Windows it must share Ferry's console and not get a hidden one. */
  asksInTerminal?: boolean;
  /** Called once the command has ended. */
  dispose?: () => void;
}

/** Starts the target's Python with these arguments. They hold no user text, and no line breaks. */
export type Launcher = (pythonArgs: string[], signal: AbortSignal) => Promise<Launch>;
