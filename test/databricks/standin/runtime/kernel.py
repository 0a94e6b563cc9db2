"""The interpreter of one context or task."""

import ast
import html
import importlib
import io
import json
import os
import shlex
import signal
import subprocess
import sys
import sysconfig
import traceback
import types
import venv

import namespaces
import notebook
import spark_session
import standin_mounts


class Output(io.TextIOBase):
    """As in a notebook, this is no file: it has no `buffer`, and what goes to descriptor 1 is not in it."""

    encoding = "UTF-8"

    def __init__(self):
        self.parts = []

    def write(self, text):
        if not isinstance(text, str):
            raise TypeError(f"write() argument must be str, not {type(text)}")
        self.parts.append(text)
        return len(text)

    def writable(self):
        return True

    def take(self):
        parts, self.parts = self.parts, []
        return "".join(parts)


def enter_environment(folder, config):
    """A virtual environment on top of the runtime's, so that what is installed lasts for this interpreter alone."""
    runtime = sysconfig.get_path("purelib")
    packages = runtime.replace(sys.prefix, folder)
    if not os.path.exists(folder):
        venv.create(folder, symlinks=True)
        guard = f"import standin_mounts; standin_mounts.install({config['storage']!r}, {config['namespace']})"
        with open(f"{packages}/runtime.pth", "w") as file:
            file.write(f"{runtime}\n{os.path.dirname(__file__)}\n{guard}\n")
    sys.path.remove(os.path.dirname(__file__))
    sys.path.insert(sys.path.index(runtime), packages)
    sys.prefix = sys.exec_prefix = folder
    sys.executable = f"{folder}/bin/python"
    os.environ.update(VIRTUAL_ENV=folder, PATH=f"{folder}/bin:{os.environ['PATH']}")
    standin_mounts.install(config["storage"], config["namespace"])


def pip(arguments):
    done = subprocess.run([sys.executable, "-m", "pip", *arguments], capture_output=True, text=True)
    importlib.invalidate_caches()
    if done.returncode != 0:
        raise RuntimeError(f"pip {shlex.join(arguments)} returned non-zero exit status.\n{done.stderr}")
    print(done.stdout)


def evaluate(order, scope, count):
    if "pip" in order:
        return pip(order["pip"])
    code = order["code"]
    if "argv" in order:
        sys.argv = order["argv"]
        return exec(compile(code, sys.argv[0], "exec"), scope)
    if code.lstrip().startswith("%pip "):
        return pip(shlex.split(code)[1:])
    name = f"<command-{count}>"
    tree = ast.parse(code, name)
    last = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, name, "exec"), scope)
    value = last and eval(compile(ast.Expression(last.value), name, "eval"), scope)
    if value is not None:
        print(f"Out[{count}]: {value!r}")


def carry_out(order, scope, count, reply):
    try:
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            reply({"began": True})
            evaluate(order, scope, count)
        finally:
            signal.signal(signal.SIGINT, lambda *_: None)
    except notebook.RestartPython:
        return {"restart": True}
    except notebook.NotebookExit as leaving:
        print(leaving)
    except BaseException as error:
        name = type(error).__name__
        summary = f'<span class="ansi-red-fg">{name}</span>: {html.escape(str(error))}'
        return {"error": {"message": f"{name}: {error}", "summary": summary, "trace": traceback.format_exc()}}
    return {}


def serve(channel, name, config):
    signal.signal(signal.SIGINT, lambda *_: None)
    if not config["sharedFiles"]:
        namespaces.swap_disk(config["folder"], name, config["namespace"])
    enter_environment(f"{config['folder']}/envs/{config['environment']}", config)
    os.chdir(os.environ["HOME"])
    os.environ.update(config["env"])
    sys.argv = ["db_ipykernel_launcher.py"]
    # The old main module must live on: the machine's frames are below this one.
    sys.modules["standin_machine"] = sys.modules["__main__"]
    main = sys.modules["__main__"] = types.ModuleType("__main__")
    # A project's modules may have the same names.
    for own in ("kernel", "namespaces", "notebook", "spark_session"):
        del sys.modules[own]
    main.spark = spark_session.live_session(config)
    main.dbutils = notebook.DBUtils(f"{config['storage']}/dbfs")
    main.display = notebook.display
    output = sys.stdout = sys.stderr = Output()
    encode, decode, pid = json.JSONEncoder().encode, json.JSONDecoder().decode, os.getpid()
    with open(channel) as orders, open(channel, "w", closefd=False) as replies:

        def reply(message):
            replies.write(encode(message) + "\n")
            replies.flush()

        reply({})
        for count, line in enumerate(orders, 1):
            outcome = carry_out(decode(line), vars(main), count, reply)
            if os.getpid() != pid:
                return
            reply({**outcome, "output": output.take()})
