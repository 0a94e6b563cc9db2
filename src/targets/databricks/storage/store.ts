// The places that both this machine and a cluster can reach: a workspace folder, or a Unity Catalog volume.
import path from "node:path";
import type { DatabricksConfig } from "../../../project/configSchema";
import type { DatabricksClient } from "../api/client";

/** Under the workspace's limit of 10 MB even as base64. */
export const partSize = 7_000_000;

/** Paths are the API's. What is written on one side can take a while to show on the other. */
export interface Store {
  /** The folder that holds a folder for each run. */
  root: string;
  /** Where a cluster sees the path. */
  mounted(file: string): string;
  /** Makes its parents too. */
  makeFolder(folder: string, signal: AbortSignal): Promise<void>;
  write(file: string, bytes: Uint8Array, signal: AbortSignal): Promise<void>;
  read(file: string, signal: AbortSignal): Promise<Buffer | undefined>;
  list(folder: string, signal: AbortSignal): Promise<{ name: string; isFolder: boolean; size: number }[]>;
  /** With all in it. */
  removeFolder(folder: string, signal: AbortSignal): Promise<void>;
}

export interface Stores {
  /** For the bundle and the results. */
  bulk: Store;
  /** For a task's script, which Databricks is only known to take from the workspace. */
  script: Store;
  /** In the user's home folder, since others may read the rest. */
  secret: Store;
}

function workspaceStore(client: DatabricksClient, root: string): Store {
  return {
    root,
    mounted: (file) => `/Workspace${file}`,
    makeFolder: (folder, signal) => client.makeWorkspaceFolder(folder, signal),
    write: (file, bytes, signal) => client.writeWorkspaceFile(file, bytes, signal),
    read: (file, signal) => client.readWorkspaceFile(file, signal),
    list: async (folder, signal) =>
      (await client.listWorkspaceFolder(folder, signal)).map((entry) => ({
        name: path.posix.basename(entry.path),
        isFolder: entry.object_type === "DIRECTORY",
        size: entry.size ?? 0,
      })),
    removeFolder: (folder, signal) => client.deleteWorkspacePath(folder, signal),
  };
}

function volumeStore(client: DatabricksClient, root: string): Store {
  const store: Store = {
    root,
    mounted: (file) => file,
    makeFolder: (folder, signal) => client.makeVolumeFolder(folder, signal),
    write: (file, bytes, signal) => client.writeVolumeFile(file, bytes, signal),
    read: (file, signal) => client.readVolumeFile(file, signal),
    list: async (folder, signal) =>
      (await client.listVolumeFolder(folder, signal)).map((entry) => ({
        name: path.posix.basename(entry.path),
        isFolder: entry.is_directory ?? false,
        size: entry.file_size ?? 0,
      })),
    async removeFolder(folder, signal) {
      const entries = await store.list(folder, signal);
      // A long run leaves thousands of chunks.
      const worker = async (): Promise<void> => {
        for (let entry; (entry = entries.pop());) {
          const inner = `${folder}/${entry.name}`;
          await (entry.isFolder ? store.removeFolder(inner, signal) : client.deleteVolumeFile(inner, signal));
        }
      };
      await Promise.all(Array.from({ length: 6 }, worker));
      await client.deleteVolumeFolder(folder, signal);
    },
  };
  return store;
}

/** Those that the config does not set apart are one object. */
export async function openStores(
  client: DatabricksClient,
  { volume, workspaceDir }: Pick<DatabricksConfig, "volume" | "workspaceDir">,
  signal: AbortSignal,
): Promise<Stores> {
  const tidy = (folder: string): string => path.posix.join(folder, ".").replace(/(?<=.)\/$/, "");
  const secret = workspaceStore(client, `/Users/${(await client.me(signal)).userName}/.ferry`);
  const chosen = workspaceDir ? tidy(workspaceDir.replace(/^\/Workspace(\/|$)/, "/")) : secret.root;
  const script = chosen === secret.root ? secret : workspaceStore(client, chosen);
  return { bulk: volume ? volumeStore(client, tidy(volume)) : script, script, secret };
}
