// Maps the files that the debugger names between the editor's machine and the target.
import path from "node:path";
import { toProject } from "../../project/paths";
import type { Source } from "../../protocol/debug";
import { projectPath, type WaitingDebugger } from "../../protocol/events";

export interface LocalProject {
  root: string;
  /** `root` with its symlinks resolved. */
  realRoot: string;
  /** Whether the target is this machine, so that its libraries are local files too. */
  isTarget: boolean;
}

export class Sources {
  private readonly remote: path.PlatformPath;
  private readonly installed: Map<string, string>;

  constructor(
    private readonly project: LocalProject,
    private readonly target: Pick<WaitingDebugger, "root" | "installed">,
    private readonly local: path.PlatformPath = path,
  ) {
    this.remote = target.root.startsWith("/") ? path.posix : path.win32;
    this.installed = new Map(Object.entries(target.installed));
  }

  /** In wheel mode a file has two copies there. The installed one comes first. */
  onTarget(source: Source): Source[] {
    const named = source.sourceReference ? undefined : source.path;
    if (named === undefined) return [source];
    const { root, realRoot } = this.project;
    const file = toProject(root, named, this.local) ?? toProject(realRoot, named, this.local);
    if (file === undefined) return [source];
    const copies = [...this.installed].filter(([, from]) => from === file).map(([copy]) => copy);
    return [...copies, this.remote.join(this.target.root, file)].map((copy) => ({ path: copy }));
  }

  /** A Python traceback, with the project's files at their local paths. */
  traceInEditor(trace: string): string {
    return trace.replace(/(?<=File ").*(?=", line )/g, (file) => this.inEditor({ path: file }).path ?? file);
  }

  inEditor({ path: named, sourceReference }: Source): Source {
    if (named === undefined) return {};
    const name = this.remote.basename(named);
    const isFile = this.remote.isAbsolute(named);
    const file = this.installed.get(named) ?? (isFile ? toProject(this.target.root, named, this.remote) : undefined);
    if (file !== undefined && projectPath.safeParse(file).success) {
      return { name, path: this.local.join(this.project.root, file) };
    }
    if (isFile && this.project.isTarget) return { name, path: named };
    // With a reference the editor asks the debugger for the text. Without, it would open a local file of that name.
    return sourceReference ? { name, path: named, sourceReference } : { name };
  }
}
