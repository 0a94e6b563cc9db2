// A TCP relay on loopback in front of a test sshd, which a test can cut, freeze and mend.
import { readFileSync, writeFileSync } from "node:fs";
import net from "node:net";
import path from "node:path";
import { cleanUp, tempFolder } from "./cleanup";
import type { Sshd } from "./sshd";

export interface FlakyLink {
  /** Reaches the sshd's host through the relay. */
  sshConfig: string;
  /** Closes the open connections. */
  cut(): void;
  /** The open connections pass nothing any more, and neither end is told. */
  freeze(): void;
  /** While set, new connections are closed at once. */
  down: boolean;
  /** How many were. */
  refused: number;
}

export async function flakyLink(sshd: Sshd): Promise<FlakyLink> {
  const sockets = new Set<net.Socket>();
  const server = net.createServer((near) => {
    if (link.down) {
      link.refused++;
      near.destroy();
      return;
    }
    const far = net.connect(sshd.port, "127.0.0.1");
    for (const socket of [near, far]) sockets.add(socket.on("error", () => undefined));
    near.pipe(far).pipe(near);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address() as net.AddressInfo;
  const link: FlakyLink = {
    sshConfig: path.join(tempFolder(), "ssh_config"),
    down: false,
    refused: 0,
    cut() {
      for (const socket of sockets) socket.destroy();
    },
    freeze() {
      for (const socket of sockets) socket.unpipe().pause();
    },
  };
  const alias = `HostKeyAlias [127.0.0.1]:${sshd.port}`;
  writeFileSync(link.sshConfig, `Port ${port}\n${alias}\n${readFileSync(sshd.sshConfig, "utf8")}`);
  cleanUp(() => {
    link.cut();
    server.close();
  });
  return link;
}
