// Calls to the stand-in that go past Ferry's client.
import { expect, vi } from "vitest";
import type { Standin } from "../support/databricks";

export const patient = { timeout: 120_000, interval: 30 };

export async function callApi(standin: Standin, route: string, body?: object) {
  const response = await fetch(`${standin.host}/api/${route}`, {
    method: body ? "POST" : "GET",
    headers: { authorization: `Bearer ${standin.token}`, "content-type": "application/json" },
    body: body && JSON.stringify(body),
  });
  return { http: response.status, ...JSON.parse((await response.text()).replace(/("run_id":)(\d+)/g, '$1"$2"')) };
}

export async function openContext(standin: Standin) {
  const api = (route: string, body?: object) => callApi(standin, route, body);
  const { clusterId } = standin;
  const ids = { clusterId, contextId: (await api("1.2/contexts/create", { clusterId, language: "python" })).id };
  const state = () => api(`1.2/contexts/status?${new URLSearchParams(ids)}`);
  await expect.poll(state, patient).toMatchObject({ status: "Running" });
  const start = async (command: string) =>
    (await api("1.2/commands/execute", { ...ids, language: "python", command })).id;
  const status = (commandId: string) => api(`1.2/commands/status?${new URLSearchParams({ ...ids, commandId })}`);
  const end = (id: string) => vi.waitUntil(() => status(id).then((now) => now.results && now), patient);
  const run = async (code: string) => (await end(await start(code))).results;
  const say = (code: string) => run(code).then((results) => results.data ?? results.cause);
  return {
    state,
    start,
    status,
    end,
    run,
    say,
    cancel: (commandId: string) => api("1.2/commands/cancel", { ...ids, commandId }),
  };
}
