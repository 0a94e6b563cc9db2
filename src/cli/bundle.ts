import { selectFiles } from "../bundle/select";
import { count, size } from "../protocol/words";
import { findProfile } from "../run/jobs";
import { exit, type Invocation, type SharedFlags } from "./invocation";
import { print, printable } from "./terminal";

export async function bundle({ request }: Invocation, flags: SharedFlags & { list?: boolean }): Promise<number> {
  findProfile(request.project, request.profile);
  const { files, leftOut } = await selectFiles(request.project, request.profile);
  if (flags.json) {
    print(JSON.stringify({ files: files.map(({ path, size }) => ({ path, size })), leftOut }));
  } else if (flags.list) {
    if (files.length) print(files.map(({ path }) => path).join("\n"));
  } else {
    print(
      `${count(files.length, "file")}, ${size(files.reduce((sum, file) => sum + file.size, 0))}. --list names them.`,
    );
    if (leftOut.length)
      print(printable(["Left out:", ...leftOut.map(({ path, reason }) => `  ${path}: ${reason}`)].join("\n")));
  }
  return exit.passed;
}
