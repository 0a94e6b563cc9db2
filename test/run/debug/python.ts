import { environment } from "../../support/python";

/** An interpreter with debugpy, and with the plugins that could disturb it. */
export function debugpyPython(): string {
  return environment("debugpy", ["pytest", "debugpy", "pytest-xdist", "pytest-cov", "pytest-timeout", "setuptools"]);
}
