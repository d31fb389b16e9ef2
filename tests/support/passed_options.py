"""Finds the words that each test passes to the command line.

It reads the tests' source and runs none of them, so their order and their processes do not matter.
A test's words are the strings in it, and in the helpers, constants and fixtures that it names.
What it only expects, such as the text of a refusal, is left out.
"""

import ast
import re
from collections import defaultdict

_WORD = re.compile(r"(?<![\w.-])-{0,2}[a-z0-9][\w-]*", re.I)


def command_lines(folder):
    """Yield a set of words for each test, for each of its cases, and for each recorded example."""
    for path in folder.rglob("examples.txt"):
        for line in re.findall(r"^\$ (.*)", path.read_text("utf-8").replace("\\\n", " "), re.M):
            yield set(_WORD.findall(line))
    for path in folder.rglob("test_*.py"):
        if "--" in (source := path.read_text("utf-8")):
            conftest = path.with_name("conftest.py")
            yield from words_of_tests(
                source, conftest.read_text("utf-8") if conftest.exists() else ""
            )


def words_of_tests(source, conftest=""):
    statements = ast.parse(conftest).body + ast.parse(source).body
    definitions = defaultdict(list)
    for node in statements:
        for target in getattr(node, "targets", [getattr(node, "target", node)]):
            definitions[getattr(target, "id", getattr(target, "name", None))].append(node)
    for test in statements:
        if not getattr(test, "name", "").startswith("test_"):
            continue
        names = set()
        own = _words([test.args, *test.body], definitions, names)
        used = {node.id for node in _passed(test.body) if isinstance(node, ast.Name)}
        tables = [
            [_words(case, definitions, set(names)) for case in _cases(mark, definitions, used)]
            for mark in test.decorator_list
            if isinstance(mark, ast.Call) and getattr(mark.func, "attr", "") == "parametrize"
        ]
        lines = [own]
        for cases in tables:
            lines = [line | case for line in lines for case in cases]
        yield from lines


def _cases(mark, definitions, used):
    """Yield the values of each case, without those that the test only expects."""
    names, table = ast.literal_eval(mark.args[0]), mark.args[1]
    names = re.findall(r"\w+", names) if isinstance(names, str) else names
    if isinstance(table, ast.Name) and len(definitions[table.id]) == 1:
        table = getattr(definitions[table.id][0], "value", table)
    for case in getattr(table, "elts", [table]):
        if len(names) > 1 and len(getattr(case, "elts", ())) == len(names):
            yield [value for name, value in zip(names, case.elts, strict=True) if name in used]
        else:
            yield [case]


def _words(nodes, definitions, seen):
    words = set()
    for node in _passed(nodes):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            words.update(_WORD.findall(node.value))
        name = node.id if isinstance(node, ast.Name) else getattr(node, "arg", None)
        if name and name not in seen:
            seen.add(name)
            words |= _words(definitions.get(name, ()), definitions, seen)
    return words


def _passed(nodes):
    """Walk the nodes, but not through docstrings, `match=`, or the text sought with `in`."""
    for node in nodes:
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        if is_docstring or (isinstance(node, ast.keyword) and node.arg == "match"):
            continue
        yield node
        is_search = isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.In | ast.NotIn)
        yield from _passed(node.comparators if is_search else ast.iter_child_nodes(node))
