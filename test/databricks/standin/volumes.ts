// The Files API, for Unity Catalog volumes.
import path from "node:path";
import { type Call, invalid, page, Refusal, Reply, type Routes } from "./http";
import type { Settings } from "./settings";
import type { Storage } from "./storage";

export function volumeRoutes(storage: Storage, settings: Settings): Routes {
  const locate = (call: Call): string => {
    const name = call.path.replace(/^\/api\/2\.0\/fs\/\w+/, "").replace(/\/+$/, "");
    const volume = /^\/Volumes(\/[^/]+){3}/.exec(name)?.[0];
    if (!volume) throw invalid(`Invalid path: ${name}. Expected /Volumes/<catalog>/<schema>/<volume>/...`);
    if (settings.missingVolumes.includes(volume)) {
      throw new Refusal(404, "NOT_FOUND", `Volume '${volume.split("/").slice(2).join(".")}' does not exist.`);
    }
    storage.makeFolders(volume);
    return name;
  };
  const file = (call: Call): Buffer => {
    const entry = storage.get(locate(call));
    if (entry?.kind !== "file") throw new Refusal(404, "NOT_FOUND", "The file being accessed is not found.");
    return entry.read();
  };
  const folder = (call: Call): string => {
    if (storage.get(locate(call))?.kind === "folder") return locate(call);
    throw new Refusal(404, "NOT_FOUND", "The directory being accessed is not found.");
  };
  const download = (call: Call): Reply => {
    const data = file(call);
    const [range, first = "0", last] = /^bytes=(\d+)-(\d*)$/.exec(call.headers.range ?? "") ?? [];
    if (range && Number(first) >= data.length) throw new Refusal(416, "OUT_OF_RANGE", "The range is not satisfiable.");
    const part = data.subarray(Number(first), last ? Number(last) + 1 : undefined);
    const headers = { "content-type": "application/octet-stream", "content-length": String(part.length) };
    return new Reply(range ? 206 : 200, part, headers);
  };
  const taken = () => new Refusal(409, "ALREADY_EXISTS", "The file being created already exists.");

  return {
    "PUT /api/2.0/fs/files/*": (call) => {
      const name = locate(call);
      const existing = storage.get(name);
      if (existing && (call.query.overwrite === "false" || existing.kind === "folder")) throw taken();
      if (!storage.makeFolders(path.posix.dirname(name))) throw taken();
      storage.write(name, call.body);
      return new Reply(204);
    },
    "GET /api/2.0/fs/files/*": download,
    "HEAD /api/2.0/fs/files/*": download,
    "DELETE /api/2.0/fs/files/*": (call) => {
      file(call);
      storage.remove(locate(call));
      return new Reply(204);
    },
    "PUT /api/2.0/fs/directories/*": (call) => {
      if (!storage.makeFolders(locate(call))) throw taken();
      return new Reply(204);
    },
    "HEAD /api/2.0/fs/directories/*": (call) => {
      folder(call);
      return new Reply(200);
    },
    "GET /api/2.0/fs/directories/*": (call) => {
      const { items, next } = page(storage.list(folder(call)), call, settings.pageSize);
      const contents = items.map(([name, entry]) => ({
        name: path.posix.basename(name),
        ...(entry.kind === "folder"
          ? { path: `${name}/`, is_directory: true }
          : { path: name, is_directory: false, file_size: entry.size, last_modified: entry.modified }),
      }));
      return { contents: contents.length > 0 ? contents : undefined, next_page_token: next };
    },
    "DELETE /api/2.0/fs/directories/*": (call) => {
      if (storage.list(folder(call)).length > 0) throw new Refusal(400, "BAD_REQUEST", "The directory is not empty.");
      storage.remove(locate(call));
      return new Reply(204);
    },
  };
}
