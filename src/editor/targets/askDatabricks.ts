// Add Target's questions for Databricks: a profile or an import, then the compute.
import * as vscode from "vscode";
import type { DatabricksConfig } from "../../project/configSchema";
import { FerryError, messageOf, remediesOf } from "../../protocol/error";
import { connect } from "../../targets/databricks/api/connect";
import type { Cluster } from "../../targets/databricks/api/shapes";
import { originOf } from "../../targets/databricks/auth/host";
import { databricksLogin } from "../../targets/databricks/auth/login";
import { readProfiles } from "../../targets/databricks/auth/profiles";
import { findImports } from "../../targets/databricks/import";
import { plain } from "../plainText";
import { withProgress } from "../progress";
import { proxySetting } from "../settings";
import { showWarning } from "../showError";
import { box, type Draft } from "./draft";

type Start = Draft & { target: DatabricksConfig; clusterName?: string };
type Compute = Pick<DatabricksConfig, "cluster" | "jobCluster" | "serverless">;

const listingTime = 30_000;

async function askWord(prompt: string, value = ""): Promise<string | undefined> {
  const validateInput = (text: string): string | undefined =>
    /^[\w.-]+$/.test(text.trim()) ? undefined : "Use letters, digits, dots, dashes and underscores.";
  return (await vscode.window.showInputBox({ ...box, prompt, value, validateInput }))?.trim();
}

function describe({ target, clusterName }: Start): string {
  const compute = target.jobCluster
    ? `job cluster ${target.jobCluster.spark_version ?? ""}`
    : (target.cluster ?? clusterName);
  return [target.profile, target.host, compute].filter(Boolean).join(", ");
}

async function pickStart(root: string): Promise<Start | undefined> {
  const { file, profiles } = await readProfiles();
  const { candidates, problems } = await findImports(root);
  for (const { message, remedies } of problems) showWarning(`Cannot import: ${message}`, { root }, ...remedies);
  const choices: (vscode.QuickPickItem & { start: Start })[] = [...profiles].map(([profile, { host }]) => ({
    label: plain(profile),
    description: plain(originOf(host) ?? ""),
    start: { name: profile === "DEFAULT" ? "databricks" : profile, target: { type: "databricks", profile } },
  }));
  const host = originOf(process.env.DATABRICKS_HOST);
  if (host) {
    choices.push({
      label: "DATABRICKS_HOST",
      description: plain(host),
      start: { name: "databricks", target: { type: "databricks" } },
    });
  }
  for (const start of candidates) {
    const label = plain(`Import ${start.name} from ${start.file}`);
    choices.push({ label, description: plain(describe(start)), detail: plain(start.notes.join(" ")), start });
  }
  if (choices.length === 0) {
    throw new FerryError(
      "usage",
      `There is no Databricks profile in ${file}. Run "databricks auth login", then add the target.`,
      databricksLogin,
      { step: "again" },
    );
  }
  const placeHolder = "A Databricks profile, or a target to import";
  return (await vscode.window.showQuickPick(choices, { ...box, placeHolder, matchOnDescription: true }))?.start;
}

/** Empty, with a warning, when the workspace cannot be asked: a target can be added offline. */
async function listClusters(target: DatabricksConfig): Promise<Cluster[]> {
  if (!vscode.workspace.isTrusted) {
    const message =
      "Ferry does not sign in to Databricks in Restricted Mode. Trust this workspace to list its clusters.";
    showWarning(message, {}, { step: "trust" });
    return [];
  }
  const late = AbortSignal.timeout(listingTime);
  try {
    const clusters = await withProgress("Listing Databricks clusters", async (signal, log) => {
      const { client } = await connect(target, { log, proxy: proxySetting });
      return client.listClusters(AbortSignal.any([signal, late]));
    });
    return clusters ?? [];
  } catch (error) {
    const message = late.aborted ? "Databricks did not list its clusters in time." : messageOf(error);
    showWarning(message, {}, ...remediesOf(error));
    return [];
  }
}

/** Starts from an existing cluster's values, since node types differ from cloud to cloud. */
async function askJobCluster(like: Cluster | undefined): Promise<Compute | undefined> {
  const version = await askWord("The job cluster's runtime (spark_version)", like?.spark_version ?? "17.3.x-scala2.13");
  const node = version && (await askWord("Its node type, such as i3.xlarge or Standard_D4ds_v5", like?.node_type_id));
  return node ? { jobCluster: { spark_version: version, node_type_id: node, num_workers: 1 } } : undefined;
}

async function askClusterId(): Promise<Compute | undefined> {
  const cluster = await askWord("The cluster's id, such as 0123-456789-abcdefgh");
  return cluster ? { cluster } : undefined;
}

async function pickCompute({ target, clusterName }: Start): Promise<Compute | undefined> {
  const clusters = await listClusters(target);
  const [named, twin] = clusters.filter((one) => clusterName !== undefined && one.cluster_name === clusterName);
  if (named && !twin) return { cluster: named.cluster_id };
  const choices: (vscode.QuickPickItem & { get: () => Compute | Promise<Compute | undefined> })[] = [
    ...clusters.map((one) => ({
      label: plain(one.cluster_name ?? one.cluster_id),
      description: plain([one.state.toLowerCase(), one.spark_version, one.cluster_id].filter(Boolean).join(", ")),
      get: () => ({ cluster: one.cluster_id }),
    })),
    { label: "Serverless", description: "a job on serverless compute", get: () => ({ serverless: true }) },
    { label: "Job cluster…", description: "a new cluster for each run", get: () => askJobCluster(clusters[0]) },
    { label: "Another cluster…", description: "by its id", get: askClusterId },
  ];
  const placeHolder = clusterName ? `Which cluster is "${clusterName}"?` : "Which compute should run the tests?";
  return (await vscode.window.showQuickPick(choices, { ...box, placeHolder, matchOnDescription: true }))?.get();
}

export async function askDatabricks(root: string): Promise<Draft | undefined> {
  const start = await pickStart(root);
  if (!start || start.target.cluster || start.target.jobCluster) return start;
  const compute = await pickCompute(start);
  return compute && { ...start, target: { ...start.target, ...compute } };
}
