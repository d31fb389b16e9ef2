"""Which results are in doubt: those of a meter's bad spell, and all that rest on them."""

from dataclasses import replace

from ohmd.calibrations.checks.bad_spells import SHIFT_THAT_MATTERS, Doubt, Spell, share_of_U
from ohmd.calibrations.checks.check_standards import Doubts, charts
from ohmd.messages import Calibration, RunResult
from ohmd.store.reader import Reader


class StoredDoubts:
    def __init__(self, store: Reader) -> None:
        self._store = store
        self._spells: dict[int | None, list[Spell]] = {}  # by the number of their meter
        for spell in (spell for chart in charts(store) for spell in chart.spells()):
            self._spells.setdefault(spell.alarm.meter_number, []).append(spell)
        self._of_runs: dict[int, tuple[list[Doubt], float]] = {}

    def about(self, result: RunResult) -> list[str]:
        """Return the texts of the doubts that mark the result.

        A shift is weighed against this result's own U, and not against that of the run it began in.
        """
        if not self._spells:
            return []
        own, shift = self._weighed(result)
        share = share_of_U(shift, result) if shift else 0.0
        if share <= SHIFT_THAT_MATTERS:
            return []
        texts = {doubt.spell.alarm.run: replace(doubt, share_of_U=share).text for doubt in own}
        for run in _sources_of(result):
            for doubt in self._of_run(run)[0]:
                text = f"It rests on run {run}. {replace(doubt, share_of_U=share, run=run).text}"
                texts.setdefault(doubt.spell.alarm.run, text)
        return list(texts.values())

    def _weighed(self, result: RunResult) -> tuple[list[Doubt], float]:
        """Return the result's own open doubts, and the largest relative shift that it may have.

        Each step of a chain takes the error of the one before, and may add its own.
        """
        runs = result.runs if isinstance(result, Calibration) else [result.run]
        things = {number for run in runs for number in self._store.things.numbers_in(run).values()}
        spells = [spell for number in sorted(things) for spell in self._spells.get(number, ())]
        # A job that only computes names a meter, but has not read it.
        touching = Doubts(spells).touching(result) if result.instruments else []
        own = [doubt for doubt in touching if not doubt.closure]
        inherited = max((self._of_run(run)[1] for run in _sources_of(result)), default=0.0)
        return own, inherited + max((abs(doubt.shift) for doubt in own), default=0.0)

    def _of_run(self, run: int) -> tuple[list[Doubt], float]:
        if run not in self._of_runs:
            result = self._store.newest_result(run)
            # After a revision two runs may rest on each other, and this entry ends that circle.
            self._of_runs[run] = [], 0.0
            if result:
                self._of_runs[run] = self._weighed(result)
        return self._of_runs[run]


def doubts_about(store: Reader, result: RunResult) -> list[str]:
    return StoredDoubts(store).about(result)


def _sources_of(result: RunResult) -> list[int]:
    own = result.runs if isinstance(result, Calibration) else ()
    return sorted(result.rests_on.keys() - {*own})
