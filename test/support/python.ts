// Real interpreters, as paths: `pythons.newest`, `.oldest`, `.plugins`, `.randomly` and `.bare`.
export { environment, pythons, tool } from "../../scripts/setup/python.mjs";
