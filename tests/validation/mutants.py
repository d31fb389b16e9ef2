"""Counts how many seeded faults in the daemon's code the tests notice.

    python tests/validation/mutants.py [--count N] [--seed N] [--only NUMBER...] [--map FILE]
                                       [--patience SECONDS] [--part measuring|records]

Each mutant changes one operator, constant, condition or statement. It exists only in the memory of
a forked process, which runs the tests that reach that line, the likeliest first. A test that starts
another process does not see it. A mutant dies only if one test fails or hangs with it twice and
passes without it in between, so a busy machine kills none.
"""

import argparse
import ast
import contextlib
import gc
import importlib
import io
import math
import os
import pkgutil
import random
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType

import pytest
from forked_tests import Reach, first_failure

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "daemon" / "ohmd"
# Each part has the code that is changed, and the tests that should notice it.
PARTS = {
    "measuring": (
        [
            *(f"{field}/**/*.py" for field in ("runs", "resistance", "thermometry", "four_arm")),
            *(f"service/{name}.py" for name in ("supervisor", "dispatcher", "run/*", "safety/*")),
            "station/wiring.py",
        ],
        [
            *("runs", "resistance", "thermometry", "four_arm", "station", "service", "baths"),
            *("calibrations", "reports", "sim", "store", "cli/test_rehearse.py"),
        ],
    ),
    "records": (
        [
            *(f"{name}/**/*.py" for name in ("calibrations", "register", "revisions", "reports")),
            *("service/orders/*.py", "store/*.py"),
        ],
        ["calibrations", "register", "reports", "store", "service", "cli/test_stored_runs.py"],
    ),
}
# These are the simulator's side, or wording.
NOT_TARGETS = ("truth.py", "flags.py", "description.py")
NOT_FUNCTIONS = ("draw_errors", "arrange_simulation", "simulate", "true_law")
AIM = 90
_SWAPS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
_SWAPS |= {ast.Lt: ast.GtE, ast.GtE: ast.Lt, ast.Gt: ast.LtE, ast.LtE: ast.Gt}
_SWAPS |= {ast.Eq: ast.NotEq, ast.NotEq: ast.Eq, ast.And: ast.Or, ast.Or: ast.And}
_SWAPS |= {ast.In: ast.NotIn, ast.NotIn: ast.In, ast.Is: ast.IsNot, ast.IsNot: ast.Is}


@dataclass(frozen=True)
class Mutant:
    path: Path
    place: int  # among the nodes of its file
    line: int
    lines: range  # of its statement

    def tree(self):
        tree = ast.parse(self.path.read_text("utf-8"))
        node = list(ast.walk(tree))[self.place]
        before = ast.unparse(node).splitlines()[0]
        mutate(node)
        return ast.fix_missing_locations(tree), f"{before} → {ast.unparse(node).splitlines()[0]}"

    def apply(self):
        """Gives the mutant's code to the functions of this process."""
        codes = dict(codes_in(compile(self.tree()[0], str(self.path), "exec")))
        for function in functions_by_file()[str(self.path)]:
            function.__code__ = codes.get(key_of(function.__code__), function.__code__)


@cache
def functions_by_file():
    """Imports all that a test may need, once and not in every child, and finds its functions."""
    for name in ("scipy.special", "scipy.optimize", "pyvisa_sim"):
        importlib.import_module(name)
    for package in map(importlib.import_module, ("ohmd", "ohmd_drivers", "ohmd_sim")):
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                importlib.import_module(module.name)
    found = defaultdict(list)
    gc.unfreeze()
    for one in gc.get_objects():
        if type(one) is FunctionType:
            found[one.__code__.co_filename].append(one)
    gc.freeze()
    return found


def key_of(code):
    return code.co_qualname, code.co_firstlineno, code.co_varnames, code.co_freevars


def codes_in(code):
    for one in code.co_consts:
        if isinstance(one, CodeType):
            yield key_of(one), one
            yield from codes_in(one)


def mutate(node):
    """Changes the node in place, and says whether it could."""
    if isinstance(node, ast.BinOp | ast.BoolOp | ast.AugAssign) and type(node.op) in _SWAPS:
        node.op = _SWAPS[type(node.op)]()
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in _SWAPS:
        node.ops[0] = _SWAPS[type(node.ops[0])]()
    elif isinstance(node, ast.Constant) and type(node.value) in (int, float, bool):
        node.value = not node.value if isinstance(node.value, bool) else node.value + 1
    elif isinstance(node, ast.If | ast.IfExp):
        node.test = ast.UnaryOp(ast.Not(), node.test)
    elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call | ast.Await):
        node.value = ast.BoolOp(ast.And(), [ast.Constant(False), node.value])
    else:
        return False
    return True


def mutants_of(path):
    tree = ast.parse(path.read_text("utf-8"))
    places = {id(node): place for place, node in enumerate(ast.walk(tree))}
    found = {}
    for function in ast.walk(tree):
        is_function = isinstance(function, ast.FunctionDef | ast.AsyncFunctionDef)
        if is_function and function.name not in NOT_FUNCTIONS:
            for statement in (one for part in function.body for one in ast.walk(part)):
                if isinstance(statement, ast.stmt) and not isinstance(statement, ast.Assert):
                    lines = range(statement.lineno, statement.end_lineno + 1)
                    found |= {id(node): (node, lines) for node in ast.walk(statement)}
    originals = list(found.values())
    return [
        Mutant(path, places[id(node)], node.lineno, lines)
        for node, lines in originals
        if mutate(node)
    ]


def killer_of(mutant, tests, reach):
    """The first test that notices the mutant, or None."""
    while tests:
        failed, _ = first_failure(tests, reach.time_limit, mutant.apply)
        if failed is None:
            return None
        fails_anyway, seconds = first_failure([failed], lambda _: 300)
        limit = 10 + 5 * seconds
        if not fails_anyway and first_failure([failed], lambda _, s=limit: s, mutant.apply)[0]:
            return failed
        tests = tests[tests.index(failed) + 1 :]
    return None


class Trial:
    """A pytest plugin that tries the mutants in place of running the collected tests."""

    def __init__(self, paths, chosen, file, patience):
        self.paths, self.chosen, self.file, self.patience = paths, chosen, file, patience
        self.died = None

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            return None
        functions_by_file()
        reach = Reach(session.items, self.paths, self.file)
        self.died = 0
        for number, mutant in self.chosen.items():
            tests = reach.likeliest_first(mutant.path, mutant.lines)
            tried = reach.to_try(tests, self.patience)
            killer = killer_of(mutant, tried, reach)
            self.died += killer is not None
            survives = f"SURVIVES {len(tried)} of {len(tests)} tests"
            fate = f"dies of {killer.nodeid}" if killer else survives
            where = f"{mutant.path.relative_to(SOURCE)}:{mutant.line}"
            print(f"{number} {where}: {mutant.tree()[1]}: {fate}", file=sys.__stdout__, flush=True)
        return True


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--part", choices=PARTS, default="measuring")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", type=int, nargs="*", help="the numbers of earlier survivors")
    parser.add_argument("--map", type=Path, help="keeps which test reaches which line")
    parser.add_argument(
        "--patience",
        type=float,
        default=math.inf,
        help="a mutant counts as a survivor once it has passed this many seconds of tests",
    )
    options = parser.parse_args()
    os.chdir(ROOT)
    targets, tests = PARTS[options.part]
    found = (path for pattern in targets for path in SOURCE.glob(pattern))
    paths = sorted(path for path in found if path.name not in NOT_TARGETS)
    every = [mutant for path in paths for mutant in mutants_of(path)]
    chosen = dict(enumerate(random.Random(options.seed).sample(every, options.count), 1))
    chosen = {number: chosen[number] for number in options.only or chosen}
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        trial = Trial(paths, chosen, options.map or Path(folder, "map.json"), options.patience)
        words = ["--capture=sys", "--tb=line", "--timeout=0", f"--basetemp={folder}/tests"]
        pytest.main([*words, *(f"tests/{name}" for name in tests)], plugins=[trial])
    if trial.died is None:
        sys.exit(out.getvalue())
    print(f"{trial.died} of {len(chosen)} died, out of {len(every)} possible")
    return 0 if 100 * trial.died >= AIM * len(chosen) else 1


if __name__ == "__main__":
    sys.exit(main())
