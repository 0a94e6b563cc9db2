import path from "node:path";
import { withSentSizes } from "../bundle/notebooks";
import { type SelectedFiles, selectFiles } from "../bundle/select";
import { checkSize } from "../bundle/sizeLimit";
import { printable } from "../protocol/printable";
import { count, size } from "../protocol/words";
import { makeArchive } from "../run/archive";
import { profileAsWritten } from "../run/args";
import { exit, type Invocation, type SharedFlags } from "./invocation";
import { oneLine, print } from "./terminal";

export interface BundleFlags {
  list?: boolean;
  out?: string;
}

function show(root: string, selected: SelectedFiles, flags: SharedFlags & BundleFlags, next: string): void {
  const { leftOut } = selected;
  const files = withSentSizes(root, selected.files);
  if (flags.json) {
    print(JSON.stringify({ files: files.map(({ path, size }) => ({ path, size })), leftOut }));
  } else if (flags.list) {
    if (files.length) print(files.map(({ path }) => oneLine(path)).join("\n"));
  } else {
    print(`${count(files.length, "file")}, ${size(files.reduce((sum, file) => sum + file.size, 0))}. ${next}`);
    if (leftOut.length)
      print(printable(["Left out:", ...leftOut.map(({ path, reason }) => `  ${oneLine(path)}: ${reason}`)].join("\n")));
  }
}

export async function bundle(invocation: Invocation, flags: SharedFlags & BundleFlags): Promise<number> {
  const { request, frontend, signal } = invocation;
  if (flags.out === undefined) {
    profileAsWritten(request.project, request.profile);
    const selected = await selectFiles(request.project, request.profile);
    // The list helps to find what to exclude, so it is shown also when it is too large.
    show(request.project.root, selected, flags, "--list names them.");
    checkSize(request.project, selected.files);
    return exit.passed;
  }
  try {
    const written = await makeArchive(request, path.resolve(flags.out), frontend.assets, signal);
    show(
      request.project.root,
      written,
      flags,
      printable(`Wrote ${flags.out} (${size(written.size)}), which Python runs.`),
    );
  } catch (error) {
    if (!signal.aborted) throw error;
  }
  return exit.passed;
}
