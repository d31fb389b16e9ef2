"""Every option of every command is passed by some test."""

import argparse
from pathlib import Path

from ohmd.cli.main import COMMANDS, parser_for
from support.passed_options import command_lines, words_of_tests

ADVICE = """\
No test passes these options:

{}

Add a test that runs the command with each, and asserts what the option changes. The command's
name and the option must both stand as plain strings in that test, in its parametrize table, or in
a constant, helper or fixture of its file. tests/cli/test_options.py has examples. To check again:
pytest tests/cli/test_every_option.py"""


def options_of(parser, command=()):
    """Yield the words of each command, with the spellings of each of its options."""
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from options_of(subparser, (*command, name))
        elif action.option_strings and not isinstance(action, argparse._HelpAction):
            yield command, tuple(action.option_strings)


def untested(options, lines):
    passed = {}
    for command, spellings in sorted(options):
        if command not in passed:
            passed[command] = set().union(*(line for line in lines if line >= set(command[-1:])))
        if passed[command].isdisjoint(spellings):
            yield " ".join(("ohmd", *command, spellings[-1]))


def test_every_option_of_every_command_is_passed_by_a_test():
    options = {option for name in COMMANDS for option in options_of(parser_for([name]))}
    assert {command[0] for command, _ in options if command} >= {"analyze", "calc", "report"}
    missing = list(untested(options, list(command_lines(Path(__file__).parents[1]))))
    assert not missing, ADVICE.format("\n".join(missing))


def test_an_option_that_is_only_mentioned_or_passed_to_another_command_does_not_count():
    source = '''
COMMON = ["--shared"]

@pytest.mark.parametrize(("words", "cause"), [("mix --a=1", "give --b"), ("stir --c", "")])
def test_it(ohmd, words, cause):
    """It runs mix --d."""
    outcome = ohmd(*words.split(), *COMMON)
    assert cause in outcome.err and "--e" not in outcome.err
'''
    options = [(("mix",), (f"--{name}",)) for name in ("shared", *"abcde")]
    found = list(untested(options, list(words_of_tests(source))))
    assert found == [f"ohmd mix --{name}" for name in "bcde"]
