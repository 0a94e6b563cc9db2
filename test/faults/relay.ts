// Stands between Ferry and its target on loopback, where it can cut, freeze or alter what passes.
import { once } from "node:events";
import net from "node:net";
import { cleanUp } from "../support/cleanup";

export type Direction = "up" | "down";

/** Gets the rest of a chunk from the awaited byte on, and returns what passes in its place. */
type Action = (rest: Buffer, wire: Wire) => Buffer;

/** One connection. */
export class Wire {
  readonly passed = { up: 0, down: 0 };
  frozen = false;

  constructor(
    readonly near: net.Socket,
    readonly far: net.Socket,
  ) {}

  get isOpen(): boolean {
    return !this.frozen && this.near.readable && this.far.readable;
  }

  cut(): void {
    this.near.destroy();
    this.far.destroy();
  }
}

export async function listen(accept: (socket: net.Socket) => void): Promise<number> {
  const server = net.createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
    accept(socket.on("error", () => undefined));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => server.close());
  return (server.address() as net.AddressInfo).port;
}

export class Relay {
  wires: Wire[] = [];
  private traps: { direction: Direction; left: number; action: Action }[] = [];

  /** Leads to `port`, or without one to the port that a connection's first two bytes name. */
  open(port?: number): Promise<number> {
    return listen((near) => {
      if (port) this.join(near, port);
      else near.once("readable", () => this.join(near, (near.read(2) as Buffer | null)?.readUInt16BE()));
    });
  }

  /** Acts once `bytes` more have passed, over whichever connections. */
  after(direction: Direction, bytes: number, action: Action): void {
    this.traps.push({ direction, left: bytes, action });
  }

  /** Closes what a trial froze, as TCP would in the end, and forgets its traps. */
  reset(): void {
    for (const wire of this.wires.splice(0)) if (wire.frozen) wire.cut();
    this.traps = [];
  }

  private join(near: net.Socket, port: number | undefined): void {
    if (!port) return;
    const far = net.connect({ port, host: "127.0.0.1", allowHalfOpen: true, noDelay: true });
    const wire = new Wire(near, far);
    this.wires.push(wire);
    for (const [direction, from, to] of [["up", near, far] as const, ["down", far, near] as const]) {
      const end = (): void => void (wire.frozen || to.end());
      from.on("end", end).on("error", end);
      from.on("data", (bytes: Buffer) => {
        if (!wire.frozen) this.pass(wire, direction, bytes, to);
      });
    }
  }

  private pass(wire: Wire, direction: Direction, bytes: Buffer, to: net.Socket): void {
    const waiting = this.traps.filter((trap) => trap.direction === direction).sort((a, b) => a.left - b.left);
    const due = waiting.find(({ left }) => left < bytes.length);
    const at = due?.left ?? bytes.length;
    for (const trap of waiting) trap.left = Math.max(trap.left - bytes.length, 0);
    this.traps = this.traps.filter((trap) => trap !== due);
    wire.passed[direction] += at;
    to.write(bytes.subarray(0, at));
    if (due) to.write(due.action(bytes.subarray(at), wire));
    wire.passed[direction] += bytes.length - at;
  }
}
