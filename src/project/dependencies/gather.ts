// Follows a project's requirements through its own extras and its local packages.
import path from "node:path";
import { FerryError } from "../../protocol/error";
import type { Archive } from "../../protocol/job";
import type { FerryConfig } from "../configSchema";
import { ancestorsOf, isWithin, toLocal, toProject } from "../paths";
import { nestedRoots, type PytestRoot } from "../roots";
import { checkChosen, groupNeeds, usualExtras, usualGroups, withoutTools } from "./choice";
import { hatchNeeds } from "./hatch";
import { readLock } from "./lockFile";
import { type Manifest, readManifest } from "./manifest";
import { localPath, type Need, needAt, type Reading } from "./need";
import { hasTests, packagesBelow } from "./nested";
import { applyLock } from "./pins";
import { type PipLine, readPipLine } from "./pipLines";
import { allOf, nameOf, normalName } from "./requirement";
import { readLines, readRequirements, usualFiles } from "./requirementsFile";
import { addIndexes, applySources, memberFolders, type Workspace } from "./workspace";

const unread = ["environment.yml", "environment.yaml", "Pipfile"];

/** One walk, from a pytest root's folder. Paths are absolute. */
export class Gathering {
  needs: Need[] = [];
  readonly localPaths = new Set<string>();
  /** By their JSON, since a file that another includes is read twice. */
  readonly archives = new Map<string, Archive>();
  /** By folder, the extras to take from its built metadata. */
  readonly unbuilt = new Map<string, string[]>();

  private readonly manifests = new Map<string, Manifest>();
  private readonly followed = new Set<string>();
  private readonly locals: Need[] = [];
  /** From the pytest root up to the project's folder. */
  private readonly folders: string[];
  private own?: Manifest;
  private workspace?: Workspace;

  constructor(
    private readonly reading: Reading,
    private readonly root: PytestRoot,
  ) {
    const parts = root.dir.split("/").filter(Boolean);
    this.folders = [...parts, ""].map((_, up) => path.join(reading.files.root, ...parts.slice(0, parts.length - up)));
  }

  /** `install: [...]`: each item is a line of a requirements file. */
  takeList(items: string[]): void {
    const { files, sources } = this.reading;
    const file = path.join(files.root, "ferry.yaml");
    try {
      this.findOwn();
    } catch (error) {
      // A list is also the way around project files that Ferry cannot read.
      if (!(error instanceof FerryError)) throw error;
    }
    sources.clear();
    sources.add(file);
    const lines = items.map((text) => ({ text: text.trim(), number: files.lineOf(file, "install", text) }));
    for (const need of readLines(this.reading, file, lines, files.root)) this.take(need);
    this.dropLocals();
  }

  /** `install: auto` */
  takeProject(chosen: FerryConfig["dependencies"] = {}, pipLines: PipLine[] = []): void {
    const { reading } = this;
    this.findOwn();
    if (!this.own && !chosen.files) this.lookBelow();
    const { own, workspace } = this;
    const holders = [...new Set([own, workspace?.top])].filter((one) => one !== undefined);
    const nested = own !== undefined && own.folder !== reading.files.root;
    const extras = own?.needsBuild
      ? chosen.extras?.map(normalName)
      : chosen.extras && checkChosen(reading, "extra", chosen.extras, [...(own?.extras.keys() ?? [])], nested);
    const known = holders.flatMap((holder) => [...holder.groups.keys()]);
    // Poetry calls the project's own dependencies the group "main".
    const named = chosen.groups?.filter((name) => name !== "main" || known.includes(name));
    const groups = named && checkChosen(reading, "group", named, known, nested);

    if (own) this.takePackage(own, extras ?? usualExtras(own));
    // From a workspace's top, pytest also collects its members' tests.
    const members =
      own && own === workspace?.top
        ? workspace.members.filter((member) => !own.name || hasTests(reading.files, member.folder))
        : [];
    for (const member of members)
      this.take({
        name: member.name ?? "",
        specifier: "",
        path: member.folder,
        extras: extras ? [] : usualExtras(member),
      });
    for (const holder of [...holders, ...members]) {
      for (const source of holder.sources) reading.sources.add(source);
      for (const group of groups ?? usualGroups(holder)) {
        const needs = groupNeeds(reading, holder, group);
        this.takeAll(groups ? needs : withoutTools(holder, group, needs), holder, group);
      }
    }
    const declared = [...this.needs];
    if (own && !groups) this.takeAll(hatchNeeds(reading, own), own);
    for (const [file, base] of this.requirementsFiles(chosen.files)) {
      for (const need of readRequirements(reading, file, base)) this.take(need);
    }
    for (const holder of holders) addIndexes(reading, holder, this.needs);
    this.pin(workspace?.top ?? own, declared);
    if (this.needs.length === 0) this.noteUnread();
    for (const line of pipLines) for (const need of readPipLine(reading, line)) this.take(need);
    this.dropLocals();
  }

  private manifest(folder: string): Manifest {
    const manifest = this.manifests.get(folder) ?? readManifest(this.reading, folder);
    this.manifests.set(folder, manifest);
    return manifest;
  }

  private findOwn(): void {
    const { files } = this.reading;
    const own = this.folders.find((folder) => this.manifest(folder).sources.length > 0);
    if (own === undefined) return;
    this.own = this.manifest(own);
    // Also above the project: an index may have a stranger's package under the name of a member.
    const above = ancestorsOf(own).filter((folder) =>
      files.text(path.join(folder, "pyproject.toml"))?.includes("workspace"),
    );
    const folder = above.find((one) => this.manifest(one).pyproject.tool?.uv?.workspace);
    if (folder === undefined) return;
    const top = this.manifest(folder);
    const members = memberFolders(files, top);
    if (top === this.own || members.includes(own))
      this.workspace = { top, members: members.map((member) => this.manifest(member)) };
  }

  /** Where the root declares nothing and has no tests folder, the one package below it that has stands in for it. */
  private lookBelow(): void {
    const { files, notes } = this.reading;
    const start = toLocal(files.root, this.root.dir);
    if (this.requirementsFiles().length > 0 || hasTests(files, start)) return;
    const others = nestedRoots(this.root);
    const found = packagesBelow(files, start).filter((one) => !others.some((dir) => isWithin(files.nameOf(one), dir)));
    const [only, second] = found;
    if (second !== undefined) {
      const names = found.map((folder) => files.nameOf(folder)).join(", ");
      notes.add(`The dependencies of ${names} are not installed. List those folders under pytest.roots in ferry.yaml.`);
    } else if (only !== undefined) {
      this.folders.unshift(only);
      this.localPaths.add(only);
      this.findOwn();
    }
  }

  private noteUnread(): void {
    const { files, notes } = this.reading;
    const named = this.folders.flatMap((folder) => unread.map((name) => path.join(folder, name)));
    const file = named.find((one) => files.kind(one) === "file");
    if (file === undefined) return;
    notes.add(
      `Ferry installs nothing from ${files.nameOf(file)}. List what the target lacks under its "install" in ferry.yaml, or write "install: []".`,
    );
  }

  private requirementsFiles(chosen?: string[]): [file: string, base: string][] {
    const { files } = this.reading;
    const last = this.own?.folder ?? files.root;
    if (!chosen) {
      const folders = this.folders.slice(0, this.folders.indexOf(last) + 1);
      return folders.flatMap((folder) => usualFiles(files, folder).map((file): [string, string] => [file, last]));
    }
    return chosen.map((name) => {
      const file = localPath(name, files.root);
      if (files.kind(file) === "file") return [file, files.root];
      throw new FerryError(
        "usage",
        `ferry.yaml: dependencies.files names "${name}", but there is no such file. Paths count from the project's folder.`,
        { config: "dependencies.files" },
      );
    });
  }

  private takeAll(needs: Need[], owner: Manifest, list?: string, marker?: string, trail: string[] = []): void {
    for (const need of needs.flatMap((one) => applySources(this.reading, one, list, owner, this.workspace))) {
      const folder = need.name === owner.name ? owner.folder : need.path;
      this.take({ ...need, path: folder, marker: allOf(marker, need.marker) }, trail);
    }
  }

  /** `trail` holds the lists on the way here, so that extras may refer to each other. */
  private takePackage(manifest: Manifest, extras: string[], marker?: string, trail: string[] = []): void {
    const { sources, notes } = this.reading;
    for (const source of manifest.sources) sources.add(source);
    if (manifest.needsBuild) {
      this.unbuilt.set(manifest.folder, [...new Set([...(this.unbuilt.get(manifest.folder) ?? []), ...extras])]);
    }
    for (const extra of ["", ...extras]) {
      const needs = extra ? manifest.extras.get(extra) : manifest.main;
      if (!needs && !manifest.needsBuild) notes.add(`${manifest.name ?? "The project"} has no extra "${extra}".`);
      const list = `${manifest.folder}[${extra}]`;
      if (trail.includes(list) || this.followed.has(list) || this.followed.has(list + (marker ?? ""))) continue;
      this.followed.add(list + (marker ?? ""));
      this.takeAll(needs ?? [], manifest, extra || undefined, marker, [...trail, list]);
    }
  }

  private take(need: Need, trail: string[] = []): void {
    const { files, notes } = this.reading;
    const place = need.name === this.own?.name ? this.own.folder : need.path;
    if (place === undefined) {
      this.needs.push(need);
      return;
    }
    const kind = files.kind(place);
    if (!kind || toProject(files.root, place) === undefined) {
      const why = kind ? "is outside the project" : "does not exist";
      notes.add(
        `The dependency at ${files.nameOf(place)} ${why}, so it is left out. Put it in the project, or install it on the target.`,
      );
      return;
    }
    const manifest = kind === "folder" ? this.manifest(place) : undefined;
    const archive = { path: place, name: need.name, extras: need.extras, marker: need.marker };
    if (!manifest) this.archives.set(JSON.stringify(archive), archive);
    else if (place !== (this.own?.folder ?? files.root)) this.localPaths.add(place);
    this.locals.push({ ...need, name: manifest?.name ?? need.name, specifier: "" });
    if (manifest) this.takePackage(manifest, need.extras, need.marker, trail);
  }

  private pin(top: Manifest | undefined, declared: Need[]): void {
    const { files, constraints } = this.reading;
    if (!top) return;
    const { uv, poetry } = top.pyproject.tool ?? {};
    constraints.push(...(uv?.["constraint-dependencies"] ?? []).map((text) => needAt(files, top.file, text)));
    const overridden = (uv?.["override-dependencies"] ?? []).flatMap((text) =>
      typeof text === "string" ? (nameOf(text) ?? []) : [],
    );
    if (overridden.length > 0)
      this.reading.notes.add(`uv's overrides of ${overridden.join(", ")} are not applied on a target.`);
    const lock = readLock(files, top.folder, poetry !== undefined);
    if (lock) this.needs = applyLock(this.reading, lock, this.needs, declared, overridden);
  }

  /** What is in the project must not also come from an index, whoever asks for it by name. */
  private dropLocals(): void {
    const local = new Set([
      this.own?.name,
      ...this.locals.filter((one) => one.name && !one.marker).map((one) => one.name),
    ]);
    this.needs = this.needs.filter((need) => !local.has(need.name));
    this.reading.constraints = this.reading.constraints.filter(
      (need) => need.name && !need.path && !local.has(need.name),
    );
  }
}
