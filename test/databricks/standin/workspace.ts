import path from "node:path";
import { z } from "zod";
import { input, invalid, Refusal, Reply, type Routes } from "./http";
import type { Settings } from "./settings";
import type { Entry, Storage } from "./storage";

/** The API takes a path with or without the mount's prefix. */
export function onMount(name: string): string {
  return `/Workspace${name.replace(/^\/Workspace(?=\/|$)/, "").replace(/\/+$/, "")}`;
}

const located = z.object({ path: z.string().startsWith("/") });
const imported = located.extend({
  content: z
    .string()
    .refine((text) => !/[^A-Za-z\d+/=]/.test(text), "is not base64")
    .default(""),
  format: z.enum(["SOURCE", "AUTO", "RAW"]).default("SOURCE"),
  language: z.string().optional(),
  overwrite: z.boolean().default(false),
});
const objectTypes = { folder: "DIRECTORY", file: "FILE", notebook: "NOTEBOOK" };

export function workspaceRoutes(storage: Storage, settings: Settings): Routes {
  const find = (name: string): Entry => {
    const entry = storage.get(onMount(name));
    if (!entry) throw new Refusal(404, "RESOURCE_DOES_NOT_EXIST", `Path (${name}) doesn't exist.`);
    return entry;
  };
  const describe = (name: string, entry: Entry) => ({
    path: name.slice("/Workspace".length),
    object_type: objectTypes[entry.kind],
    size: entry.kind === "file" ? entry.size : undefined,
    modified_at: entry.kind === "folder" ? undefined : entry.modified,
  });
  const checkSize = (size: number) => {
    if (size <= settings.importLimit) return;
    const message = `File size is (${size} bytes), exceeded max size (${settings.importLimit} bytes)`;
    throw new Refusal(400, "MAX_NOTEBOOK_SIZE_EXCEEDED", message);
  };
  const taken = (name: string) => new Refusal(400, "RESOURCE_ALREADY_EXISTS", `Path (${name}) already exists.`);

  return {
    "POST /api/2.0/workspace/import": (call) => {
      const { path: given, content, format, language, overwrite } = input(call, imported);
      const data = Buffer.from(content, "base64");
      checkSize(data.length);
      if (format === "SOURCE" && !language) throw invalid("A language is required for the SOURCE format.");
      if (format === "AUTO" && data.toString("latin1", 0, 4) === "PK\x03\x04") {
        throw invalid("The zip file may not be valid or may be an unsupported version.");
      }
      const marked = given.endsWith(".py") && /^# Databricks notebook source\r?\n/.test(data.toString("utf8", 0, 40));
      const converted = format === "AUTO" && marked;
      const name = onMount(converted ? given.slice(0, -".py".length) : given);
      if (storage.get(path.posix.dirname(name))?.kind !== "folder") {
        const message = `The parent folder (${path.posix.dirname(given)}) does not exist.`;
        throw new Refusal(404, "RESOURCE_DOES_NOT_EXIST", message);
      }
      const existing = storage.get(name);
      if (existing && (!overwrite || existing.kind === "folder")) throw taken(given);
      storage.write(name, data, converted || format === "SOURCE" ? "notebook" : "file");
      return {};
    },
    "GET /api/2.0/workspace/export": (call) => {
      const entry = find(input(call, located).path);
      if (entry.kind === "folder") throw invalid("A folder cannot be exported in this format.");
      checkSize(entry.size);
      if (call.query.direct_download !== "true") return { content: entry.read().toString("base64") };
      return new Reply(200, entry.read(), { "content-type": "application/octet-stream" });
    },
    "POST /api/2.0/workspace/mkdirs": (call) => {
      const { path } = input(call, located);
      if (!storage.makeFolders(onMount(path))) throw taken(path);
      return {};
    },
    "POST /api/2.0/workspace/delete": (call) => {
      const { path, recursive } = input(call, located.extend({ recursive: z.boolean().optional() }));
      if (find(path).kind === "folder" && !recursive && storage.list(onMount(path)).length > 0) {
        throw new Refusal(400, "DIRECTORY_NOT_EMPTY", `Folder (${path}) is not empty.`);
      }
      storage.remove(onMount(path));
      return {};
    },
    "GET /api/2.0/workspace/get-status": (call) => {
      const { path } = input(call, located);
      return describe(onMount(path), find(path));
    },
    "GET /api/2.0/workspace/list": (call) => {
      const { path } = input(call, located);
      const entry = find(path);
      if (entry.kind !== "folder") return { objects: [describe(onMount(path), entry)] };
      const objects = storage.list(onMount(path)).map(([name, child]) => describe(name, child));
      return objects.length > 0 ? { objects } : {};
    },
  };
}
