// Add Target's question for SSH.
import * as vscode from "vscode";
import { sshHosts } from "../../targets/ssh/hosts";
import { plain } from "../plainText";
import { box, type Draft } from "./draft";

export async function pickHost(): Promise<string | undefined> {
  const hosts = await sshHosts();
  if (hosts.length > 0) {
    const choices = [...hosts.map((host) => ({ label: plain(host), host })), { label: "Another host…", host: "" }];
    const placeHolder = "A host from your SSH config";
    const picked = await vscode.window.showQuickPick(choices, { ...box, placeHolder });
    if (picked?.host !== "") return picked?.host;
  }
  const typed = await vscode.window.showInputBox({
    ...box,
    prompt: "The host, as you would give it to ssh",
    placeHolder: "user@gpu01.example.com",
    validateInput: (text) => (/^[^\s-]\S*$/.test(text.trim()) ? undefined : "Give a host name or user@host."),
  });
  return typed?.trim();
}

export async function askSsh(): Promise<Draft | undefined> {
  const host = await pickHost();
  return host ? { name: host.replace(/^.*@/, ""), target: { type: "ssh", host } } : undefined;
}
