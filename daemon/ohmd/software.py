"""This ohmd, as its statuses and results name it."""

from importlib.metadata import version

VERSION = version("ohmd")
SOFTWARE = f"ohmd {VERSION}"
