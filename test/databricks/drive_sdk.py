"""Makes the calls of conformance.e2e.ts with Databricks' own SDK, and prints what it got."""

import base64
import io
import json
import sys
import time

from databricks.sdk import WorkspaceClient, errors
from databricks.sdk.service import compute, files, jobs, workspace

plan = json.loads(sys.argv[1])
client = WorkspaceClient(profile="m2m")
cluster, content = plan["cluster"], base64.b64decode(plan["content"])


def until(ask, is_done):
    while not is_done(answer := ask()):
        time.sleep(0.05)
    return answer


def refusal(call, *args):
    try:
        call(*args)
    except errors.DatabricksError as error:
        return type(error).__name__


def clusters():
    client.clusters.start(plan["stopped"])
    until(lambda: client.clusters.get(plan["stopped"]), lambda found: found.state == compute.State.RUNNING)
    found = client.clusters.get(cluster)
    return [
        found.state.value,
        str(found.spark_context_id),
        [one.cluster_id for one in client.clusters.list(page_size=100)],
    ]


def commands():
    api, python = client.command_execution, compute.Language.PYTHON
    context = api.create(cluster_id=cluster, language=python).response.id
    until(lambda: api.context_status(cluster, context).status, lambda status: status == compute.ContextStatus.RUNNING)
    seen = []
    for code in plan["commands"]:
        command = api.execute(cluster_id=cluster, context_id=context, language=python, command=code).response.id
        if "sleep" in code:
            api.cancel(cluster_id=cluster, context_id=context, command_id=command)
        ended = until(lambda command=command: api.command_status(cluster, context, command), is_over).as_dict()
        seen.append([ended["status"], *(ended.get("results", {}).get(key) for key in ("resultType", "data"))])
    api.destroy(cluster, context)
    return seen


def is_over(command):
    return command.status in (compute.CommandStatus.FINISHED, compute.CommandStatus.CANCELLED)


def write(path, data):
    encoded = base64.b64encode(data).decode()
    client.workspace.import_(path, content=encoded, format=workspace.ImportFormat.RAW, overwrite=True)


def workspace_files():
    folder = plan["folder"]
    client.workspace.mkdirs(folder)
    write(f"{folder}/a b.zip", content)
    read = client.workspace.download(f"{folder}/a b.zip").read()
    listed = [[entry.path, entry.object_type.value, entry.size] for entry in client.workspace.list(folder)]
    client.workspace.delete(folder, recursive=True)
    return [base64.b64encode(read).decode(), listed]


def volume_files():
    # The plain API: the client's own wrapper adds routes for large files, which Ferry does not use.
    api, folder = files.FilesAPI(client.api_client), plan["volume"]
    api.create_directory(folder)
    paths = [f"{folder}/{name}" for name in plan["names"]]
    for path in paths:
        api.upload(path, io.BytesIO(content), overwrite=True)
    read = api.download(paths[0]).contents.read()
    listed = [[entry.path, entry.file_size] for entry in api.list_directory_contents(folder)]
    for path in paths:
        api.delete(path)
    api.delete_directory(folder)
    return [base64.b64encode(read).decode(), listed]


def job(submission):
    # The SDK's types drop a field that they do not know, which then shows in the comparison.
    typed = {
        **submission,
        "tasks": [jobs.SubmitTask.from_dict(task) for task in submission["tasks"]],
        "environments": [jobs.JobEnvironment.from_dict(one) for one in submission.get("environments", [])] or None,
        "idempotency_token": "sdk-" + submission["idempotency_token"],
    }
    if "performance_target" in submission:
        typed["performance_target"] = jobs.PerformanceTarget(submission["performance_target"])
    run_id = client.jobs.submit(**typed).run_id
    if submission["run_name"] == "cancelled":
        client.jobs.cancel_run(run_id)
    run = until(lambda: client.jobs.get_run(run_id), lambda run: run.state.result_state)
    output = client.jobs.get_run_output(run.tasks[0].run_id)
    states = [run.state.life_cycle_state, run.state.result_state, run.status.termination_details.code]
    return [*(state.value for state in states), output.logs, output.error]


def refusals():
    return [
        refusal(client.clusters.get, "unknown"),
        refusal(client.clusters.start, cluster),
        refusal(client.jobs.get_run, 1),
        refusal(client.workspace.get_status, plan["folder"]),
        refusal(write, f"{plan['folder']}/orphan", content),
        refusal(files.FilesAPI(client.api_client).get_metadata, f"{plan['volume']}/gone"),
        refusal(client.command_execution.context_status, cluster, "1"),
    ]


seen = {"user": client.current_user.me().user_name, "clusters": clusters(), "commands": commands()}
seen.update(workspace=workspace_files(), volume=volume_files())
write(plan["script"], plan["scriptText"].encode())
seen["jobs"] = [job(submission) for submission in plan["submissions"]]
print(json.dumps({"seen": seen, "refusals": refusals()}))
