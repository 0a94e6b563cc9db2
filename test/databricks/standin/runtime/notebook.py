"""`dbutils` and `display`, as far as tests commonly use them."""

import collections
import os
import shutil
from types import SimpleNamespace

FileInfo = collections.namedtuple("FileInfo", "path name size modificationTime")


class RestartPython(BaseException):
    pass


class NotebookExit(BaseException):
    pass


def display(value):
    if hasattr(value, "show"):
        value.show()
    else:
        print(repr(value))


class Files:
    def __init__(self, dbfs):
        self._dbfs = dbfs

    def _local(self, path):
        if path.startswith("file:"):
            return path[len("file:") :]
        path = path[len("dbfs:") :] if path.startswith("dbfs:") else path
        return path if path.startswith("/Volumes/") else f"{self._dbfs}/{path}"

    def ls(self, path):
        found = []
        for entry in sorted(os.scandir(self._local(path)), key=lambda entry: entry.name):
            name, stat = entry.name + "/" * entry.is_dir(), entry.stat()
            found.append(FileInfo(f"{path.rstrip('/')}/{name}", name, stat.st_size, int(stat.st_mtime * 1000)))
        return found

    def mkdirs(self, path):
        os.makedirs(self._local(path), exist_ok=True)
        return True

    def put(self, path, contents, overwrite=False):
        self.mkdirs(os.path.dirname(path))
        with open(self._local(path), "w" if overwrite else "x", encoding="utf-8") as file:
            file.write(contents)
        return True

    def head(self, path, max_bytes=65536):
        with open(self._local(path), "rb") as file:
            return file.read(max_bytes).decode(errors="replace")

    def cp(self, source, target, recurse=False):
        self.mkdirs(os.path.dirname(target))
        tree = recurse and os.path.isdir(self._local(source))
        (shutil.copytree if tree else shutil.copyfile)(self._local(source), self._local(target))
        return True

    def rm(self, path, recurse=False):
        local = self._local(path)
        if not os.path.exists(local):
            return False
        (os.remove if os.path.isfile(local) else shutil.rmtree if recurse else os.rmdir)(local)
        return True


class Widgets:
    def __init__(self):
        self._values = {}

    def text(self, name, defaultValue, label=None):
        self._values.setdefault(name, defaultValue)

    def dropdown(self, name, defaultValue, choices, label=None):
        self.text(name, defaultValue)

    def get(self, name):
        if name not in self._values:
            raise ValueError(f"InputWidgetNotDefined: No input widget named {name} is defined")
        return self._values[name]

    def remove(self, name):
        del self._values[name]

    def removeAll(self):
        self._values.clear()


class DBUtils:
    def __init__(self, dbfs):
        def restart():
            raise RestartPython

        def leave(value):
            raise NotebookExit(value)

        def secret(scope, key):
            raise ValueError(f"Secret does not exist with scope: {scope} and key: {key}")

        self.fs = Files(dbfs)
        self.widgets = Widgets()
        self.library = SimpleNamespace(restartPython=restart)
        self.notebook = SimpleNamespace(exit=leave)
        self.secrets = SimpleNamespace(get=secret, listScopes=list)
