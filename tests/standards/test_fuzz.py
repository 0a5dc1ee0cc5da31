import pytest

from tests.fuzz import fuzz
from tests.standards.fuzzing import ORIGINALS


@pytest.mark.parametrize("kind", ORIGINALS)
def test_a_share_of_the_fuzzers_files(kind):
    # H.264 would take half a minute to compile again with checks; `make fuzz` has the time.
    outcomes = fuzz(files=200, processes=1, kinds=[kind], checked=kind != ".264")
    assert outcomes.total() == 200, outcomes
    assert min(outcomes[kind] for kind in ("decoded", "damage reported", "refused")) > 0
