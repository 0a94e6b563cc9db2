// Add Target's templates for commands that lead to a Python elsewhere.
import * as vscode from "vscode";
import { box, type Draft } from "./draft";

export interface Template {
  label: string;
  description: string;
  prompt: string;
  /** The only system on which it works. */
  platform?: NodeJS.Platform;
  /** The name to suggest, if the answer may be empty. */
  fallback?: string;
  command: (answer: string) => string[];
}

export const templates: Template[] = [
  {
    label: "kubectl exec",
    description: "a running Kubernetes pod",
    prompt: "The pod, as NAME or deploy/NAME. Add --namespace or --container in ferry.yaml afterwards",
    command: (pod) => ["kubectl", "exec", "-i", pod, "--"],
  },
  {
    label: "docker exec",
    description: "a running container",
    prompt: "The container's name",
    command: (container) => ["docker", "exec", "-i", container],
  },
  {
    label: "docker compose run",
    description: "a new container of a Compose service",
    prompt: "The service's name",
    command: (service) => ["docker", "compose", "run", "--rm", "-T", service],
  },
  {
    label: "WSL",
    description: "a Linux distribution on this Windows machine",
    prompt: "The distribution, or nothing for the default one",
    fallback: "wsl",
    platform: "win32",
    command: (distribution) => ["wsl", ...(distribution ? ["--distribution", distribution] : []), "--exec"],
  },
];

export async function askCommand({ prompt, fallback, command }: Template): Promise<Draft | undefined> {
  const isValid = (text: string): boolean => (text ? /^[^\s-]\S*$/.test(text) : fallback !== undefined);
  const typed = await vscode.window.showInputBox({
    ...box,
    prompt,
    validateInput: (text) => (isValid(text.trim()) ? undefined : "Give one name, without spaces."),
  });
  if (typed === undefined) return undefined;
  const answer = typed.trim();
  return { name: answer || (fallback ?? ""), target: { type: "command", command: command(answer) } };
}
