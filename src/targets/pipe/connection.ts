import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { deflate } from "node:zlib";
import treeKill from "tree-kill";
import { FerryError } from "../../protocol/error";
import { damaged, decodeFrames, encodeFrame, type Frame } from "../../protocol/frames";
import type { Manifest } from "../../protocol/manifest";
import { type Reply, reply, type Request } from "../../protocol/requests";
import { agentSource } from "../agentSource";
import type { Launch, Launcher } from "../launcher";
import { lastWords } from "../shell";
import type { Frontend } from "../target";

// Valid in Python 2 as well, so that an old interpreter can say what it is. A profile may have left its line open.
const bootstrap =
  "import sys;sys.version_info<(3,8) and sys.exit(chr(10)+'ferry: '+sys.executable+' is Python '+sys.version.split()[0]+" +
  "', and Ferry needs 3.8 or later. Choose another interpreter.');exec(eval(sys.stdin.buffer.readline()))";

/** How long the agent gets to stop its tests before the process that leads to it is killed. */
export const graceMs = 8000;

/** The pipe ended while Ferry was waiting on it. */
export class ConnectionLost extends FerryError {}

/** A running agent. It serves one exchange at a time. */
export class Connection {
  /** The last manifest that the agent was sent, by tree. */
  readonly manifests = new Map<string, Manifest>();
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly frames: AsyncGenerator<Frame, void>;
  private readonly exited: Promise<void>;
  private stderr = "";
  private greeted = false;
  private sent = 0;
  private exchange = 0;

  private constructor(
    private readonly launch: Launch,
    private readonly place: string,
    log: (line: string) => void,
  ) {
    const [program, ...args] = launch.argv;
    this.child = spawn(program, args, { cwd: launch.cwd, env: { ...process.env, ...launch.env }, windowsHide: true });
    const hear = (bytes: Buffer | string): void => {
      this.stderr = (this.stderr + bytes.toString()).slice(-8000);
      log(`${place}: ${bytes.toString().trim().slice(0, 2000)}`);
    };
    this.child.stderr.on("data", hear);
    // A write to a dead pipe fails; the read that follows says why it died.
    this.child.stdin.on("error", () => undefined);
    this.frames = decodeFrames(this.child.stdout, hear);
    this.exited = new Promise<void>((resolve) => {
      this.child.on("error", (error) => {
        hear(error.message);
        resolve();
      });
      this.child.on("close", () => resolve());
      // A ControlMaster that ssh started keeps stderr open for as long as it persists.
      this.child.on("exit", () => void setTimeout(200, undefined, { ref: false }).then(resolve));
    }).then(() => {
      this.child.stderr.destroy();
      launch.dispose?.();
    });
  }

  /** `dir` is where the agent keeps its files; "" is the user's cache folder there. */
  static async open(
    route: { launcher: Launcher; place: string; dir: string },
    frontend: Frontend,
    signal: AbortSignal,
  ): Promise<Connection> {
    const agent = await agentSource(frontend.assets);
    const connection = new Connection(await route.launcher(["-c", bootstrap], signal), route.place, frontend.log);
    const abandon = (): void => connection.kill();
    signal.addEventListener("abort", abandon);
    try {
      signal.throwIfAborted();
      const order = `${agent.version} ${agent.packed.length} ${Buffer.from(route.dir).toString("hex")}`;
      connection.child.stdin.write(`${JSON.stringify(agent.loader)}\n${order}\n`);
      connection.child.stdin.write(agent.packed);
      const hello = await connection.receive();
      if (hello.type !== "hello") throw damaged("no greeting");
      connection.greeted = true;
      connection.stderr = "";
      frontend.log(`${route.place}: Python ${hello.version} at ${hello.python}`);
      return connection;
    } catch (error) {
      abandon();
      throw error;
    } finally {
      signal.removeEventListener("abort", abandon);
    }
  }

  get alive(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null && this.child.stdin.writable;
  }

  /** Starts the next exchange. What is left of earlier ones is passed over. */
  begin(): void {
    this.exchange++;
  }

  /** Resolves once the pipe has taken it, to whether compressing was worth the time. */
  async send(request: Request, payload: Buffer = Buffer.alloc(0), compress = false): Promise<boolean> {
    const id = this.exchange;
    const packed = compress && payload.length > 4096 ? await promisify(deflate)(payload, { level: 1 }) : payload;
    const deflated = packed.length < payload.length * 0.9;
    const message = { ...request, id, ...(deflated && { deflated }) };
    const parts = encodeFrame(this.sent++, message, deflated ? packed : payload);
    await Promise.all(parts.map((part) => new Promise((written) => this.child.stdin.write(part, written))));
    return deflated;
  }

  async receive(): Promise<Reply> {
    for (;;) {
      const next = await this.frames.next();
      if (next.done) throw await this.explainEnd();
      const parsed = reply.safeParse(next.value.message);
      if (!parsed.success) throw damaged("an unknown reply");
      if (!("id" in parsed.data) || parsed.data.id === this.exchange) {
        return { ...parsed.data, payload: next.value.payload };
      }
    }
  }

  /** At the end of its input the agent stops whatever it runs, and exits. */
  async close(): Promise<void> {
    this.child.stdin.end();
    this.child.stdout.destroy();
    const late = new AbortController();
    setTimeout(graceMs, undefined, { signal: late.signal }).then(
      () => this.kill(),
      () => undefined,
    );
    await this.exited;
    late.abort();
  }

  kill(): void {
    const { pid, exitCode, signalCode } = this.child;
    if (pid !== undefined && exitCode === null && signalCode === null) treeKill(pid, "SIGKILL", () => undefined);
  }

  private async explainEnd(): Promise<FerryError> {
    await this.close();
    const own = /^ferry: (?!setup line|no python)(.*)/m.exec(this.stderr)?.[1];
    if (!this.greeted) {
      return own
        ? new FerryError("target", `On ${this.place}: ${own}`)
        : this.launch.explain(this.child.exitCode, this.stderr);
    }
    const said = lastWords(own ?? this.stderr);
    return new ConnectionLost("target", `The connection to ${this.place} was lost${said && ` (${said})`}. Run again.`);
  }
}
