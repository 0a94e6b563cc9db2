import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { Socket } from "node:net";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { deflate } from "node:zlib";
import { FerryError } from "../../protocol/error";
import { damaged, decodeFrames, encodeFrame, type Frame } from "../../protocol/frames";
import type { Manifest } from "../../protocol/manifest";
import { type Reply, reply, type Request } from "../../protocol/requests";
import { agentSource } from "../agentSource";
import type { Launch, Launcher } from "../launcher";
import { killTree } from "../processes";
import { lastWords } from "../shell";
import type { Frontend } from "../target";
import { damagedOnTheWay, opening } from "./opening";

/** How long the agent gets to stop its tests before the process that leads to it is killed. */
export const graceMs = 8000;

/** A first connection may wait this long for a password or a container's image. */
const greetingSeconds = 600;
const nudgeMs = 5000;

/** The pipe ended, fell silent or was damaged while Ferry was waiting on it. */
export class ConnectionLost extends FerryError {}

/** A running agent. It serves one exchange at a time. */
export class Connection {
  /** The last manifest that the agent was sent, by tree. */
  readonly manifests = new Map<string, Manifest>();
  /** Whether the agent has a run that must outlive this connection. */
  tethered = false;
  /** The signs of life that this exchange has had. */
  beats = 0;
  /** The name that the agent's machine gives itself. */
  host = "";
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly frames: AsyncGenerator<Frame, void>;
  private readonly exited: Promise<void>;
  private stderr = "";
  private greeted = false;
  private sent = 0;
  private exchange = 0;
  /** Seconds between the agent's signs of life, if it was asked for any. */
  private beat: number | undefined;
  private watch: NodeJS.Timeout | undefined;
  private waits = 0;
  private silence: string | undefined;
  private released: () => void = () => undefined;

  private constructor(
    private readonly launch: Launch,
    private readonly place: string,
    log: (line: string) => void,
    detached: boolean,
  ) {
    const [program, ...args] = launch.argv;
    const env = { ...process.env, ...launch.env };
    this.child = spawn(program, args, { cwd: launch.cwd, env, windowsHide: !launch.asksInTerminal, detached });
    const hear = (bytes: Buffer | string): void => {
      this.stderr = (this.stderr + bytes.toString()).slice(-8000);
      log(`${place}: ${bytes.toString().trim().slice(0, 2000)}`);
    };
    this.child.stderr.on("data", hear);
    // A write to a dead pipe fails; the read that follows says why it died.
    this.child.stdin.on("error", () => undefined);
    this.frames = decodeFrames(this.child.stdout, hear);
    this.exited = new Promise<void>((resolve) => {
      this.released = resolve;
      this.child.on("error", (error) => {
        hear(error.message);
        resolve();
      });
      this.child.on("close", () => resolve());
      // A ControlMaster that ssh started keeps stderr open for as long as it persists.
      this.child.on("exit", () => void setTimeout(200, undefined, { ref: false }).then(resolve));
    }).then(() => {
      this.rest();
      this.child.stderr.destroy();
      launch.dispose?.();
    });
  }

  /** `dir` is where the agent keeps its files; "" is the user's cache folder there. A `detached` one outlives Ferry. */
  static async open(
    route: { launcher: Launcher; place: string; dir: string; detached?: boolean },
    frontend: Frontend,
    signal: AbortSignal,
  ): Promise<Connection> {
    const { pythonArgs, input } = opening(await agentSource(frontend.assets), route.dir);
    const launch = await route.launcher(pythonArgs, signal);
    const connection = new Connection(launch, route.place, frontend.log, route.detached === true);
    connection.expectLife(greetingSeconds);
    const abandon = (): void => connection.kill();
    signal.addEventListener("abort", abandon);
    // If bytes of the agent were lost, the target waits for the rest. These take their place, and fail the checksum.
    const nudge = setInterval(() => void connection.send({ type: "ping" }), nudgeMs);
    try {
      signal.throwIfAborted();
      connection.child.stdin.write(input);
      const hello = await connection.receive();
      if (hello.type !== "hello") throw damaged("no greeting");
      connection.rest();
      connection.greeted = true;
      connection.host = hello.host;
      connection.stderr = "";
      frontend.log(`${route.place}: Python ${hello.version} at ${hello.python}`);
      return connection;
    } catch (error) {
      abandon();
      throw error;
    } finally {
      clearInterval(nudge);
      signal.removeEventListener("abort", abandon);
    }
  }

  get alive(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null && this.child.stdin.writable;
  }

  /** Starts the next exchange. What is left of earlier ones is passed over. `timeout`: the longest silence, in seconds. */
  begin(timeout?: number): void {
    this.exchange++;
    this.beats = 0;
    this.beat = timeout === undefined ? undefined : timeout / 4;
    this.rest();
    if (timeout !== undefined) this.expectLife(timeout);
  }

  /** The exchange is over, so silence is no fault. */
  rest(): void {
    clearInterval(this.watch);
  }

  /** Resolves once the pipe has taken it, to whether compressing was worth the time. */
  async send(request: Request, payload: Buffer = Buffer.alloc(0), compress = false): Promise<boolean> {
    const id = this.exchange;
    const packed = compress && payload.length > 4096 ? await promisify(deflate)(payload, { level: 1 }) : payload;
    const deflated = packed.length < payload.length * 0.9;
    const message = { ...request, id, beat: this.beat, ...(deflated && { deflated }) };
    const parts = encodeFrame(this.sent++, message, deflated ? packed : payload);
    await this.waitFor(Promise.all(parts.map((part) => new Promise((done) => this.child.stdin.write(part, done)))));
    return deflated;
  }

  async receive(): Promise<Reply> {
    for (;;) {
      const next = await this.waitFor(this.frames.next()).catch(async (error: unknown) => {
        if (!(error instanceof FerryError)) throw await this.explainEnd();
        throw new ConnectionLost("target", error.message);
      });
      if (next.done) throw await this.explainEnd();
      const parsed = reply.safeParse(next.value.message);
      if (!parsed.success) throw damaged("an unknown reply");
      if (parsed.data.type === "beat") this.beats++;
      else if (!("id" in parsed.data) || parsed.data.id === this.exchange) {
        return { ...parsed.data, payload: next.value.payload };
      }
    }
  }

  /** At the end of its input the agent stops whatever is not tethered, and exits after the rest. */
  async close(): Promise<void> {
    this.rest();
    if (this.tethered) this.sever();
    this.child.stdin.end();
    this.child.stdout.destroy();
    const late = new AbortController();
    setTimeout(graceMs, undefined, { signal: late.signal }).then(
      () => this.sever(),
      () => undefined,
    );
    await this.exited;
    late.abort();
  }

  /** Ends the link at once, whatever state it is in. A tethered run's agent is spared. */
  sever(): void {
    if (!this.tethered || this.launch.onlyCarries) this.kill();
    this.child.stdin.destroy();
    this.child.stdout.destroy();
    if (this.tethered && !this.launch.onlyCarries) {
      this.child.unref();
      this.released();
    }
  }

  kill(): void {
    killTree(this.child);
  }

  private async waitFor<Value>(pending: Promise<Value>): Promise<Value> {
    this.waits++;
    try {
      return await pending;
    } finally {
      this.waits--;
    }
  }

  /** It counts ticks and not time, since the target is not to blame for a laptop's sleep or a busy event loop. */
  private expectLife(seconds: number): void {
    const { stdout } = this.child;
    let [ticks, quiet, read] = [0, 0, -1];
    this.watch = setInterval(() => {
      const now = stdout instanceof Socket ? stdout.bytesRead : 0;
      // While nobody reads, the pipe fills and nothing more can arrive.
      quiet = now === read && this.waits > 0 ? quiet + 1 : 0;
      read = now;
      if (quiet >= 8) {
        this.silence = `no answer for ${seconds} s`;
        this.rest();
        this.sever();
      } else if (++ticks % 12 === 0 && this.greeted) void this.send({ type: "ping" });
    }, seconds * 125).unref();
  }

  private async explainEnd(): Promise<FerryError> {
    await this.close();
    if (this.silence) return this.lost(this.silence);
    const own = /^ferry: (?!setup line|no python)(.*)/m.exec(this.stderr)?.[1];
    if (!this.greeted && !own?.startsWith(damagedOnTheWay)) {
      return own
        ? new FerryError("target", `On ${this.place}: ${own}`)
        : this.launch.explain(this.child.exitCode, this.stderr);
    }
    return this.lost(lastWords(own ?? this.stderr));
  }

  private lost(said: string): ConnectionLost {
    return new ConnectionLost(
      "target",
      `The connection to ${this.place} was lost${said && ` (${said})`}. Run again.`,
      { step: "again" },
      { step: "checkTarget" },
    );
  }
}
