import path from "node:path";
import { expect, test } from "vitest";
import { sshHosts } from "../../../src/targets/ssh/hosts";
import { makeProject } from "../../support/project";

test("lists the named hosts in order, through includes, without patterns", async () => {
  const folder = makeProject({
    config: '\uFEFFHost gpu01 gpu02 # lab\r\n  HostName x\r\nInclude conf.d/* gone\r\nhost="last"\r\nHost * !no a?\r\n',
    "conf.d/work": "Host login gpu01\n# Host old\nInclude config\n",
  });
  expect(await sshHosts(path.join(folder, "config"))).toEqual(["gpu01", "gpu02", "login", "last"]);
  expect(await sshHosts(path.join(folder, "none"))).toEqual([]);
});
