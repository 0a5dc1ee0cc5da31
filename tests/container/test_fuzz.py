from tests.fuzz import fuzz


def test_a_share_of_the_fuzzers_files():
    outcomes = fuzz(files=600, processes=1, kinds=[".mcv"])
    assert outcomes.total() == 600, outcomes
    assert min(outcomes[kind] for kind in ("decoded", "damage reported", "refused")) > 0
