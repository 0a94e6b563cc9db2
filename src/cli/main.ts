#!/usr/bin/env node
import { CommanderError } from "commander";
import { FerryError, messageOf } from "../protocol/error";
import { printable } from "../protocol/printable";
import { statusOf } from "./invocation";
import { ownWords, program } from "./program";

// `ferry discover | head` closes the pipe early, which is no failure.
process.stdout.on("error", () => undefined);

program.parseAsync(ownWords, { from: "user" }).catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  const unexpected = error instanceof Error && !(error instanceof FerryError) ? error.stack : undefined;
  process.stderr.write(`ferry: ${printable(unexpected ?? messageOf(error))}\n`);
  process.exitCode = statusOf(error);
});
