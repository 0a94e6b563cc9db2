// What starts the agent, before there are frames. The target runs none of it until its checksum is right.
import { crc32 } from "node:zlib";
import type { AgentSource } from "../agentSource";

/** As the agent words it too. */
export const damagedOnTheWay = "data was damaged on its way to the target";

/** Valid in Python 2 as well, so that an old interpreter can say what it is. A profile may have left its line open. */
function bootstrap(checksum: number): string {
  return (
    "import sys,zlib;sys.version_info<(3,8) and sys.exit(chr(10)+'ferry: '+sys.executable+' is Python '+sys.version.split()[0]+" +
    "', and Ferry needs 3.8 or later. Choose another interpreter.');line=sys.stdin.buffer.readline();" +
    `line and zlib.crc32(line)-${checksum} and sys.exit(chr(10)+'ferry: ${damagedOnTheWay}.');exec(eval(line))`
  );
}

/** The arguments vouch for the loader's line on stdin, and that line for the agent behind it. */
export function opening(
  { loader, packed, version }: AgentSource,
  dir: string,
): { pythonArgs: string[]; input: Buffer } {
  const call = `main("${version}", ${packed.length}, ${crc32(packed)}, "${Buffer.from(dir).toString("hex")}")`;
  const line = Buffer.from(`${JSON.stringify(`${loader}\n${call}`)}\n`);
  return { pythonArgs: ["-c", bootstrap(crc32(line))], input: Buffer.concat([line, packed]) };
}
