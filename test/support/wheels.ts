import { execFileSync } from "node:child_process";
import { pythons } from "./python";

const script = String.raw`
import json, sys, zipfile
for name, version, *needs in json.loads(sys.argv[2]):
    with zipfile.ZipFile(f"{sys.argv[1]}/{name}-{version}-py3-none-any.whl", "w") as wheel:
        info = f"{name}-{version}.dist-info/"
        wheel.writestr(f"{name}.py", f"version = {version!r}")
        fields = ["Metadata-Version: 2.1", f"Name: {name}", f"Version: {version}"]
        wheel.writestr(info + "METADATA", "\n".join(fields + [f"Requires-Dist: {need}" for need in needs]))
        wheel.writestr(info + "WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(info + "RECORD", "")
`;

/** Each wheel is its name, its version and what it requires. It holds one module, with `version`. */
export function writeWheels(folder: string, wheels: string[][]): void {
  execFileSync(pythons.newest, ["-c", script, folder, JSON.stringify(wheels)]);
}
