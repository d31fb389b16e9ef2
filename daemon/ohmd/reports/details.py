"""Reads the files that give a certificate's details."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ohmd.station.certificate_details import Details, Laboratory, Party, with_full_paths
from ohmd.station.merging import merged
from ohmd.station.problems import Problems
from ohmd.toml_file import read_toml

__all__ = ["Details", "Laboratory", "Party", "read_details"]


def read_details(paths: Sequence[Path], known: Mapping[str, Any] | None = None) -> Details:
    """Each file adds to what is `known` and to the files before it, and wins over them."""
    whole = dict(known or {})
    for path in paths:
        table, problems = read_toml(path), Problems(str(path))
        problems.validate(Details, table, "")
        problems.raise_if_any()
        whole = merged(whole, with_full_paths(table, path.parent))
    return Details.model_validate(whole)
