// A carrier without HTTP: plain Python processes that stay, and run each command as a kernel would.
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import type { Answer, Call, Order } from "../../../src/protocol/order";
import { callText, readAnswer } from "../../../src/targets/databricks/liveCall";
import type { Carrier, Draft } from "../../../src/targets/databricks/orders";
import { inflateLog } from "../../../src/targets/databricks/parcel";
import { cleanUp } from "../../support/cleanup";

const assets = fileURLToPath(new URL("../../../dist", import.meta.url));

const kernel = `
import io, json, sys, threading
def serve(commands=sys.stdin, replies=sys.stdout, names={"spark": "the session"}):
    for line in commands:
        sys.stdout = sys.stderr = printed = io.StringIO()
        exec(json.loads(line), names)
        print(json.dumps(printed.getvalue()), file=replies, flush=True)
threading.Thread(target=serve).start() if "thread" in sys.argv else serve()
`;

export class Interpreter {
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly lines: AsyncIterator<string, undefined>;

  constructor(
    python: string,
    private readonly dir: string,
    args: string[] = [],
  ) {
    this.child = spawn(python, ["-c", kernel, ...args], { cwd: dir });
    this.child.stdin.on("error", () => undefined);
    this.lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();
    const exited = once(this.child, "exit");
    cleanUp(() => (this.child.kill("SIGKILL"), exited));
  }

  /** What it printed; undefined if the interpreter died. */
  async execute(command: string): Promise<string | undefined> {
    this.child.stdin.write(`${JSON.stringify(command)}\n`);
    const { value } = await this.lines.next();
    return value === undefined ? undefined : (JSON.parse(value) as string);
  }

  async call<C extends Call>(call: C, withAgent = false): Promise<Answer<C["call"]> | undefined> {
    const printed = await this.execute(await callText(call, { assets, dir: this.dir, withAgent }));
    if (printed === undefined) return undefined;
    if (printed.trim().includes("\n")) throw new Error(`It printed more than its reply: ${printed}`);
    const answer = readAnswer<C["call"]>(call.call, printed);
    if (answer === "garbled") throw new Error(`No reply in: ${printed}`);
    return answer === "no agent" ? this.call(call, true) : answer;
  }
}

export class LiveDriver implements Carrier {
  readonly place = "the driver";
  readonly partSize = 2000;
  readonly orders: Order[] = [];
  terms: Partial<Order> = {};
  interpreters = 0;
  runner: Interpreter;
  private readonly reader: Interpreter;

  constructor(
    private readonly python: string,
    readonly disk: string,
    private readonly args: string[] = [],
  ) {
    this.reader = new Interpreter(python, disk);
    this.runner = this.replace();
  }

  async deliver(part: Buffer, { run, name }: { run: string; name: string }) {
    const data = part.toString("base64");
    if (part.length < this.partSize) return { data };
    await this.reader.call({ call: "stash", run, name, data });
    return { stashed: name };
  }

  async *carryOut(draft: Draft, signal: AbortSignal): AsyncGenerator<Buffer, string> {
    const order: Order = { ...draft, takeover: true, ...this.terms };
    const { run } = order;
    this.orders.push(order);
    let serving = this.runner.call({ call: "run", order });
    for (let offset = 0; ;) {
      if (signal.aborted) await this.reader.call({ call: "stop", run });
      const answer = await this.reader.call({ call: "read", run, offset });
      const bytes = inflateLog(Buffer.from(answer?.data ?? "", "base64"));
      offset += bytes.length;
      yield bytes;
      if (answer?.state !== "vacant" && answer?.state !== "over") continue;
      if ((await serving)?.spent !== false) this.runner = this.replace();
      if (answer.state === "over") return "The driver was lost";
      await this.runner.execute("");
      serving = this.runner.call({ call: "carry_on", run });
      // Until it has taken its seat, the run still looks vacant.
      while ((await this.reader.call({ call: "read", run, offset: 0 }))?.state === "vacant");
    }
  }

  private replace(): Interpreter {
    this.interpreters++;
    return new Interpreter(this.python, this.disk, this.args);
  }
}
