// Runs the tests' functions inside the extension host. It answers only on loopback, and only to who can read its file.
const { randomUUID } = require("node:crypto");
const { renameSync, writeFileSync } = require("node:fs");
const http = require("node:http");
const { text } = require("node:stream/consumers");
const vscode = require("vscode");

exports.activate = (context) => {
  const secret = `/${randomUUID()}`;
  const server = http.createServer(async (request, response) => {
    if (request.url !== secret) return response.writeHead(404).end();
    try {
      const { source, arg } = JSON.parse(await text(request));
      const value = await new Function("require", `return (${source})`)(require)(vscode, arg);
      response.end(JSON.stringify({ value }));
    } catch (error) {
      response.end(JSON.stringify({ error: error?.stack ?? String(error) }));
    }
  });
  server.keepAliveTimeout = 0;
  server.listen(0, "127.0.0.1", () => {
    const file = process.env.FERRY_DRIVER_FILE;
    writeFileSync(`${file}.new`, `http://127.0.0.1:${server.address().port}${secret}`, { mode: 0o600 });
    renameSync(`${file}.new`, file);
  });
  context.subscriptions.push({ dispose: () => server.close() });
};
