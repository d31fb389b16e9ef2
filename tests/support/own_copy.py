"""Gives each test a store of its own, which a plain copy would not be: that may issue nothing."""

import shutil

from ohmd.store.database import FILE_NAME
from ohmd.store.identity import Identity


def own_copy(data, target):
    shutil.copytree(data, target)
    inode = (target / FILE_NAME).stat().st_ino
    Identity.noted_in(target).model_copy(update={"inode": inode}).save(target)
    return target
