"""Notices a data folder on a network share, where neither SQLite's log nor the lock is safe."""

import os
import re
from contextlib import suppress
from pathlib import Path

_MOUNTS = Path("/proc/self/mounts")
_SHARED = {"nfs", "nfs4", "cifs", "smb3", "smbfs", "afs", "ceph", "9p", "lustre", "vboxsf"}
_SHARED |= {"fuse.sshfs", "fuse.glusterfs", "fuse.rclone", "fuse.gvfsd-fuse", "fuse.vmhgfs-fuse"}


def share_warning(folder: Path) -> str | None:
    """Return what to tell the user if the folder is on a network share. It need not exist yet."""
    kind = _file_system_of(folder)
    if kind not in _SHARED:
        return None
    return (
        f"The data folder {folder} is on a network share ({kind}), where the store can be damaged "
        "and a certificate's number can be used twice. Move it to a local disk, and give the "
        "share to 'ohmd backup'."
    )


def _file_system_of(folder: Path) -> str | None:
    whole, deepest, found = folder.resolve(), 0, None
    with suppress(OSError):  # only Linux has this list
        for line in _MOUNTS.read_bytes().splitlines():
            _, escaped, kind, *_ = line.split(b" ")
            plain = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), escaped)
            mount = Path(os.fsdecode(plain))
            if whole.is_relative_to(mount) and len(mount.parts) >= deepest:
                deepest, found = len(mount.parts), os.fsdecode(kind)
    return found
