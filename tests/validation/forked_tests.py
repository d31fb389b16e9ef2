"""Runs collected tests in forked processes, and maps which test reaches which line."""

import hashlib
import json
import multiprocessing
import os
import signal
import sys
import time
from collections import Counter, defaultdict
from itertools import accumulate

import coverage
import pytest

_HARDLY_ANY_TIME = 0.01  # seconds


def forked(work):
    """Starts `work(send)` in a silent child. Gives its id, and the pipe that it sends through."""
    receiver, sender = multiprocessing.Pipe(duplex=False)
    if pid := os.fork():
        sender.close()
        return pid, receiver
    try:
        os.setpgid(0, 0)
        for descriptor in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        work(sender.send)
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)  # and whatever its tests left running


def end(pid):
    os.killpg(pid, signal.SIGKILL)
    os.waitpid(pid, 0)


def run_each(tests):
    """Runs the tests one by one, and yields whether each passed."""
    for test, following in zip(tests, [*tests[1:], None], strict=True):
        before = test.session.testsfailed
        test.ihook.pytest_runtest_protocol(item=test, nextitem=following)
        yield test.session.testsfailed == before


def first_failure(tests, time_limit, prepare=lambda: None):
    """The first test that fails or outlasts its limit, or None; and the seconds that all took."""

    def work(send):
        prepare()
        send("prepared")
        for passed in run_each(tests):
            send(passed)

    began = time.monotonic()
    pid, pipe = forked(work)
    try:
        pipe.recv()  # A fault in `prepare` ends the trial here, and is not taken for a failure.
        for test in tests:
            try:
                passed = pipe.poll(time_limit(test)) and pipe.recv()
            except EOFError:
                passed = False
            if not passed:
                return test, time.monotonic() - began
        return None, time.monotonic() - began
    finally:
        end(pid)


class Recorder:
    """A pytest plugin. What a shared fixture reaches counts for every test that uses it."""

    def __init__(self, paths, log):
        self.paths = list(map(str, paths))
        self.measurement = coverage.Coverage(data_file=None, include=self.paths)
        self.contexts, self.log = [], log

    @pytest.hookimpl(wrapper=True)
    def pytest_fixture_setup(self, fixturedef):
        if fixturedef.scope == "function":
            return (yield)
        self.contexts.append(f"{fixturedef.baseid} {fixturedef.argname}")
        self.measurement.switch_context(self.contexts[-1])
        try:
            return (yield)
        finally:
            self.contexts.pop()
            self.measurement.switch_context(self.contexts[-1])

    def record(self, tests):
        tests[0].config.pluginmanager.register(self)
        found, outcomes = {}, run_each(tests)
        self.measurement.start()
        for test in tests:
            self.contexts = [test.nodeid]
            self.measurement.switch_context(test.nodeid)
            began = time.process_time()
            if not next(outcomes):
                print(f"{test.nodeid} fails with no mutant", file=self.log, flush=True)
            found[test.nodeid] = {
                "seconds": time.process_time() - began,
                "digest": digest(test.path),
            }
        self.measurement.stop()
        reached = defaultdict(list)
        for path in self.paths:
            for line, contexts in self.measurement.get_data().contexts_by_lineno(path).items():
                for context in contexts:
                    reached[context].append((path, line))
        for test in tests:
            bases = ["", *(node.nodeid for node in test.listchain())]
            fixtures = {f"{base} {name}" for base in bases for name in test.fixturenames}
            lines = found[test.nodeid]["lines"] = defaultdict(list)
            for context in (test.nodeid, *fixtures):
                for path, line in reached.get(context, ()):
                    lines[path].append(line)
        return found


def digest(*paths):
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class Reach:
    """Which test reaches which line. A kept map takes up new and changed test files."""

    def __init__(self, tests, paths, file):
        self.tests = tests
        kept = json.loads(file.read_text()) if file.exists() else {}
        self.known = known = kept.get(digest(*paths), {})
        new = [one for one in tests if known.get(one.nodeid, {}).get("digest") != digest(one.path)]
        if new:
            print(f"mapping {len(new)} tests", file=sys.__stdout__, flush=True)
            with os.fdopen(os.dup(1), "w") as log:
                pid, pipe = forked(lambda send: send(Recorder(paths, log).record(new)))
            try:
                known |= pipe.recv()
            finally:
                end(pid)
            file.write_text(json.dumps({digest(*paths): known}))

    def time_limit(self, test):
        return 20 + 10 * self.seconds(test)

    def seconds(self, test):
        return self.known[test.nodeid]["seconds"]

    def likeliest_first(self, path, lines):
        """The tests that reach these lines.

        First come those that are cheap, reach much of that file, and are of the same field.
        """
        costs, cases = {}, Counter()
        for test in self.tests:
            reached = set(self.known[test.nodeid]["lines"].get(str(path), ()))
            if not reached.isdisjoint(lines):
                cases[test.path, test.originalname] += 1
                cost = (self.seconds(test) + 0.005) * cases[test.path, test.originalname]
                cost /= 3 if test.path.parent.name == path.parent.name else 1
                costs[test] = self.seconds(test) > _HARDLY_ANY_TIME, cost / len(reached) ** 3
        return sorted(costs, key=costs.get)

    def to_try(self, tests, seconds):
        """As many of the first as take that long, in ever larger batches.

        Within a batch the tests of a file stay together, so that they share their fixtures.
        """
        spent = accumulate(map(self.seconds, tests), initial=0)
        batches = {
            test: int(4 * before).bit_length()
            for test, before in zip(tests, spent, strict=False)
            if before < seconds
        }
        return sorted((one for one in self.tests if one in batches), key=batches.get)
