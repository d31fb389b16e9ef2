"""Which confirmation answers which prompt."""

import asyncio

import pytest

from ohmd.errors import InputError
from ohmd.service.run.prompts import Prompts


class Journal:
    def __init__(self):
        self.events = []

    def acting_for(self, person):
        return self

    async def event(self, event, *_, **__):
        self.events.append(event)


def state(prompts):
    return prompts.pending, prompts.id, prompts.warns


@pytest.mark.parametrize("warns", [False, True])
async def test_each_prompt_waits_for_its_own_confirmation(warns):
    prompts, ids = Prompts(journal := Journal(), 1, "job"), []
    for _ in range(2):
        assert state(prompts) == (None, None, False)
        with pytest.raises(InputError, match="job is not waiting for anything"):
            prompts.confirm(None)
        asking = asyncio.create_task(prompts.ask("connect RX", warns=warns))
        await asyncio.sleep(0)
        ids.append(prompts.id)
        with pytest.raises(
            InputError, match=r"not the prompt which is open\. job asks: connect RX"
        ):
            prompts.confirm("another")
        if warns:
            with pytest.raises(InputError, match="must be confirmed by its id"):
                prompts.confirm(None)
        await asyncio.sleep(0)
        assert not asking.done()
        prompts.confirm(prompts.id if warns else None)
        await asking
    assert journal.events == ["prompt", "confirmed"] * 2
    assert ids[0] != ids[1]
