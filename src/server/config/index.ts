import { configFile } from "../../project/config";

export { configCompletion, configHover } from "./assist";
export { configDiagnostics } from "./diagnostics";

export const isConfig = (uri: string): boolean => uri.endsWith(`/${configFile}`);
