/** One path of a bundle. `hash` is the content's SHA-256 in hex; `to` is relative to the link's folder, with `/`. */
export type Entry =
  { kind: "file"; hash: string; size: number; executable: boolean } | { kind: "link"; to: string } | { kind: "folder" };

/** By project path. Only empty folders are listed; the others follow from their contents. */
export type Manifest = Map<string, Entry>;
