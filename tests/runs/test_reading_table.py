import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ohmd.runs.reading_table import ReadingColumns, ReadingTable
from support.readings import ANY_READING, READING


@pytest.mark.soak
@settings(max_examples=25)
@given(st.lists(ANY_READING, max_size=6), st.integers(0, 6))
def test_a_table_behaves_as_the_list_of_its_readings(readings, cut):
    table = ReadingTable.of(readings[:cut], ReadingTable.of(readings[cut:]))
    assert [one.model_dump_json() for one in table] == [one.model_dump_json() for one in readings]
    assert list(table[cut:]) == readings[cut:]
    unflagged = [one for one in readings if not one.flags]
    part = table.where(lambda one: not one.flags)
    assert list(part) == unflagged
    np.testing.assert_equal(part.values, np.array([one.value for one in unflagged], dtype=float))
    assert part.numbers.tolist() == [one.number for one in unflagged]
    assert part.elapsed.tolist() == [one.elapsed for one in unflagged]
    by_step = {step: list(own) for step, own in part.grouped(lambda one: one.step).items()}
    assert by_step == {
        each.step: [one for one in unflagged if one.step == each.step] for each in unflagged
    }


def test_a_table_keeps_its_readings_and_flags_while_more_are_taken_and_others_are_flagged():
    columns = ReadingColumns()
    for number in range(6):
        columns.append(READING.model_copy(update={"number": number, "step": "ab"[number % 2]}))
    table = columns.table()
    assert len(table.values) == 6
    columns.append(READING)
    flagged = table.with_flag("wild", table.where(lambda one: one.step == "b"), [0, 2])
    assert [one.number for one in flagged if one.flags == ["wild"]] == [1, 5]
    assert [one.flags for one in table] == [[]] * 6
