from tests.helpers import ROOT
from tests.surface import surface


def test_every_released_command_flag_name_view_and_column_is_still_there():
    today = surface()
    released = [line.split(":") for line in (ROOT / "tests/released.txt").read_text().splitlines()]
    assert len(released) > 100
    assert [thing for thing, _ in released if thing not in today] == []
    lost = {thing: set(parts.split()) - set(today[thing]) for thing, parts in released}
    assert {thing: parts for thing, parts in lost.items() if parts} == {}
