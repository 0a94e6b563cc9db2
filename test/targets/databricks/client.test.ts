import { once } from "node:events";
import { chmodSync, readFileSync } from "node:fs";
import http from "node:http";
import net from "node:net";
import path from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, test, vi } from "vitest";
import { connect } from "../../../src/targets/databricks/api/connect";
import { readRefusal } from "../../../src/targets/databricks/api/error";
import { proxyFor } from "../../../src/targets/databricks/api/proxy";
import { retryDelay } from "../../../src/targets/databricks/api/retry";
import { cleanUp } from "../../support/cleanup";
import { makeProject, writeFiles } from "../../support/project";

type Reply = [status: number, body: unknown, headers?: Record<string, string>] | "drop";
const { signal } = new AbortController();
const me: Reply = [200, { userName: "me" }];
const expired: Reply = [403, { error_code: "403", message: "Token is expired" }];
const context = { clusterId: "c", contextId: "1" };

async function listen(server: http.Server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  cleanUp(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as net.AddressInfo).port}`;
}

/** A server that gives its replies in turn, and a client for it. */
async function scripted(replies: Reply[], profile = "token = secret-token", env = {}, proxy = "") {
  const seen: { url?: string; auth?: string; body: string }[] = [];
  const host = await listen(
    http.createServer((request, response) => {
      void buffer(request).then((sent) => {
        seen.push({ url: request.url, auth: request.headers.authorization, body: sent.toString() });
        const reply = replies.shift() ?? [418, ""];
        if (reply === "drop") response.destroy();
        else
          response
            .writeHead(reply[0], reply[2])
            .end(typeof reply[1] === "string" ? reply[1] : JSON.stringify(reply[1]));
      });
    }),
  );
  const home = makeProject({ cfg: `[DEFAULT]\nhost = ${host}\n${profile}` });
  const log: string[] = [];
  const frontend = { log: (line: string) => log.push(line), proxy: () => ({ url: proxy, exceptions: [] }) };
  const { client } = await connect({}, frontend, { DATABRICKS_CONFIG_FILE: path.join(home, "cfg"), ...env });
  return { client, seen, host, home, log, replies };
}

test("passing faults are survived, but a command is repeated only when it surely did not run", async () => {
  const { client, seen, replies, log } = await scripted([[503, "Bearer secret-token"], me, "drop", me, [500, ""], me]);
  for (let turn = 0; turn < 3; turn++) expect(await client.me(signal)).toEqual({ userName: "me" });
  expect(log[0]).toContain("Bearer [hidden]");
  const execute = () => client.execute(context, "x", { repeatable: false }, signal);
  replies.push([429, "", { "Retry-After": "0" }], [200, '{"id": 9223372036854775807}'], [503, ""], [500, ""], "drop");
  expect(await execute()).toBe("9223372036854775807");
  for (const status of [503, 500, 0]) await expect(execute()).rejects.toMatchObject({ status });
  expect(seen).toHaveLength(11);
});

test("Retry-After is obeyed up to five minutes, and Stop ends the wait", async () => {
  const tries = { repeatable: false, failed: 1, elapsed: 0, reached: true };
  const delay = (retryAfter: string) => retryDelay({ status: 429, code: undefined, detail: "", retryAfter }, tries);
  expect([delay("5"), delay(""), delay("3600")]).toEqual([5000, 1000, undefined]);
  const { client, log } = await scripted([[429, "", { "Retry-After": "200" }]]);
  const stop = new AbortController();
  const waiting = client.me(stop.signal);
  await expect.poll(() => log).toHaveLength(1);
  stop.abort(new Error("stopped"));
  await expect(waiting).rejects.toThrow("stopped");
});

test("ids stay exact, and paging goes on past an empty page but not in a circle", async () => {
  const { client, seen } = await scripted([
    [200, '{"run_id": 9007199254740993, "run_page_url": "\\"12345678901234567890", "tasks": [{"run_id": 7}]}'],
    [200, {}],
    [200, { next_page_token: "a b" }],
    [200, { clusters: [{ cluster_id: "a" }, { cluster_id: "j", cluster_source: "JOB" }], next_page_token: "" }],
    [200, { next_page_token: "x" }],
    [200, { next_page_token: "x" }],
  ]);
  const run = await client.getRun("1", signal);
  expect(run).toMatchObject({ run_page_url: '"12345678901234567890', tasks: [{ run_id: "7" }] });
  await client.cancelRun(run.run_id, signal);
  expect(seen[1].body).toBe('{"run_id":9007199254740993}');
  expect(await client.listClusters(signal)).toMatchObject([{ cluster_id: "a" }]);
  await expect(client.listClusters(signal)).rejects.toThrow("never ends");
});

test.each([
  ['{"error_code": "A_B", "message": "no"}', "A_B"],
  ['{"error": "no"}', undefined],
  ['{"detail": "no", "status": "400", "scimType": "bad"}', "bad"],
  ['{"error": "invalid_client", "error_description": "no"}', "invalid_client"],
  ["A_B: no", "A_B"],
  ["<html><title>Error</title><pre>no</pre></html>", undefined],
])("the error body %s is understood", (body, code) => {
  expect(readRefusal(400, body)).toEqual({ status: 400, code, detail: "no" });
});

test("each refusal says what to fix, and a replaced token is picked up", async () => {
  const { client, replies, home, host, seen } = await scripted([]);
  const failure = (...given: Reply[]) => {
    replies.push(...given);
    return client.getCluster("c", signal).then(JSON.stringify, String);
  };
  const unknown = { error_code: "INVALID_PARAMETER_VALUE", message: "Cluster c does not exist" };
  expect(await failure([400, unknown])).toMatch(/does not exist.*Check "cluster" in ferry.yaml/);
  expect(await failure([403, { error_code: "PERMISSION_DENIED" }])).toMatch(/CAN ATTACH TO/);
  expect(await failure([401, "secret-token"], [401, "secret-token"])).toMatch(/profile "DEFAULT".*\[hidden\].*new one/);
  expect(await failure([200, "<html>"])).toMatch(/not what the Databricks API sends/);
  expect(await failure([302, "", { Location: "/login.html?error=private-link-validation-error" }])).toMatch(/VPN/);
  writeFiles(home, { cfg: `[DEFAULT]\nhost = ${host}\ntoken = fresh` });
  await failure(expired, [200, { cluster_id: "c" }]);
  expect(seen.at(-1)?.auth).toBe("Bearer fresh");
});

test("OAuth signs in once, renews a refused token, and follows no pointer to another host", async () => {
  const oauth = "client_id = id\nclient_secret = secret-b";
  const { client, seen, replies, host } = await scripted([], oauth);
  const grant = (access_token: string): Reply[] => [
    [200, { token_endpoint: `${host}/oidc/v1/token` }],
    [200, { access_token, expires_in: 3600 }],
  ];
  replies.push(...grant("one"), me, me, expired, ...grant("two"), me);
  await Promise.all([client.me(signal), client.me(signal)]);
  await client.me(signal);
  const signIn = [undefined, `Basic ${btoa("id:secret-b")}`];
  expect(seen.map(({ auth }) => auth)).toEqual([
    ...signIn,
    ...Array<string>(3).fill("Bearer one"),
    ...signIn,
    "Bearer two",
  ]);

  const other = await scripted([[200, { token_endpoint: `${host}/token` }]], oauth);
  await expect(other.client.me(signal)).rejects.toThrow(/only to the host/);
  const moved = await scripted([[307, "", { Location: host }]]);
  await expect(moved.client.me(signal)).rejects.toThrow(/redirects to/);
  expect(seen).toHaveLength(8);
});

test("a reply past its limit is refused", async () => {
  const { client } = await scripted([[200, " ".repeat(2 ** 21)]], "client_id = id\nclient_secret = secret-b");
  await expect(client.me(signal)).rejects.toMatchObject({ code: "REPLY_TOO_LARGE" });
});

test.skipIf(process.platform === "win32")("the CLIs give tokens, which are renewed before they expire", async () => {
  const script = (json: string) => `#!/bin/sh\necho "$*" >> "$0.calls"\necho '${json}'\n`;
  const expiry = Math.floor(Date.now() / 1000) + 3600;
  const bin = makeProject({
    databricks: script('{"access_token": "from-cli"}'),
    az: script(`{"accessToken": "from-az", "expires_on": ${expiry}}`),
  });
  for (const name of ["databricks", "az"]) chmodSync(path.join(bin, name), 0o755);
  const calls = (name: string) =>
    readFileSync(path.join(bin, `${name}.calls`), "utf8")
      .trim()
      .split("\n");

  const cli = await scripted([expired, me], "auth_type = databricks-cli", { PATH: bin });
  await cli.client.me(signal);
  expect(calls("databricks")).toEqual(["auth token --profile DEFAULT", "auth token --profile DEFAULT --force-refresh"]);

  const az = await scripted([me, me, me], "auth_type = azure-cli", { PATH: bin });
  await az.client.me(signal);
  await az.client.me(signal);
  expect(calls("az")).toHaveLength(1);
  const clock = vi.spyOn(Date, "now").mockReturnValue((expiry - 30) * 1000);
  await az.client.me(signal).finally(() => clock.mockRestore());
  expect([calls("az").length, az.seen[2].auth]).toEqual([2, "Bearer from-az"]);

  const relative = await scripted([], "auth_type = databricks-cli", { PATH: path.relative(".", bin) });
  await expect(relative.client.me(signal)).rejects.toThrow(/not on PATH/);
});

test("requests go through the proxy of the environment or the editor", async () => {
  const logins: (string | undefined)[] = [];
  const server = http.createServer().on("connect", (request: http.IncomingMessage, socket: net.Socket) => {
    logins.push(request.headers["proxy-authorization"]);
    const onward = net.connect(Number(request.url?.split(":")[1]), "127.0.0.1");
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket.pipe(onward).pipe(socket);
    for (const end of [socket, onward]) cleanUp(() => end.destroy());
  });
  const proxy = await listen(server);
  const forced = { HTTP_PROXY: proxy, NO_PROXY: "<-loopback>" };
  await (await scripted([me], undefined, { HTTP_PROXY: proxy })).client.me(signal);
  expect(logins).toEqual([]);
  await (await scripted([me], undefined, forced)).client.me(signal);
  await (await scripted([me], undefined, forced, proxy.replace("//", "//me:pw@"))).client.me(signal);
  expect(logins).toEqual([undefined, `Basic ${btoa("me:pw")}`]);
});

test("NO_PROXY takes domains and ports", () => {
  const via = (NO_PROXY: string) =>
    proxyFor(new URL("https://a.b.example"), { https_proxy: "p.example:1", NO_PROXY })?.host;
  for (const rule of ["*", "x, .b.example", "*.example", "A.b.example:443"]) expect(via(rule)).toBeUndefined();
  for (const rule of ["", "ample", "b.example:80"]) expect(via(rule)).toBe("p.example:1");
});
