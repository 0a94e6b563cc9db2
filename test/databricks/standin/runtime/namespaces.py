"""Private views of the file system. Run as a script, it tells by its status whether this machine allows them."""

import ctypes
import os
import sys

NEW_MOUNTS, NEW_USER = 0x20000, 0x10000000
BIND, RECURSIVE, UNBINDABLE, PRIVATE = 0x1000, 0x4000, 0x20000, 0x40000
libc = ctypes.CDLL(None, use_errno=True)


def check(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def mount(source, target, flags, kind=None):
    check(libc.mount(os.fsencode(source), os.fsencode(target), kind, ctypes.c_ulong(flags), None))


def enter(folder, storage):
    """Moves this process to a root that has all of the real one, and a cluster's mounts too."""
    if libc.unshare(NEW_MOUNTS) != 0:
        maps = {"setgroups": "deny", "uid_map": f"0 {os.getuid()} 1", "gid_map": f"0 {os.getgid()} 1"}
        check(libc.unshare(NEW_USER | NEW_MOUNTS))
        for name, text in maps.items():
            with open(f"/proc/self/{name}", "w") as file:
                file.write(text)
    mount("none", "/", RECURSIVE | PRIVATE)
    root = f"{folder}/root"
    os.makedirs(root, exist_ok=True)
    mount("tmpfs", root, 0, b"tmpfs")
    mount("none", root, UNBINDABLE)
    sources = {name: f"/{name}" for name in os.listdir("/")}
    sources.update(Workspace=f"{storage}/Workspace", Volumes=f"{storage}/Volumes", local_disk0=f"{folder}/disk/local")
    for name, source in sources.items():
        if os.path.islink(source):
            os.symlink(os.readlink(source), f"{root}/{name}")
        elif os.path.isdir(source):
            os.mkdir(f"{root}/{name}")
            mount(source, f"{root}/{name}", BIND | RECURSIVE)
    os.chroot(root)
    os.chdir(folder)


def swap_disk(folder, name, namespace):
    """Gives this process an empty home, temporary folder and local disk in place of the driver's."""
    own = f"{folder}/disks/{name}"
    for part in ("home", "tmp", "local"):
        os.makedirs(f"{own}/{part}", exist_ok=True)
    if namespace:
        check(libc.unshare(NEW_MOUNTS))
        mount(own, f"{folder}/disk", BIND)
        mount(f"{own}/local", "/local_disk0", BIND)
    else:
        os.environ.update(HOME=f"{own}/home", TMPDIR=f"{own}/tmp")


if __name__ == "__main__":
    enter(sys.argv[1], sys.argv[1])
