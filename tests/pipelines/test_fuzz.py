import random

import pytest

from pipelines.fuzz_targets import TARGETS, try_input

pytestmark = pytest.mark.long


@pytest.mark.parametrize("target", TARGETS)
def test_each_seed_and_a_few_of_its_mutants_give_a_result_or_a_clear_error(tmp_path, target):
    """`try_input` raises at anything else."""
    rng = random.Random(0)
    for number, seed in enumerate(TARGETS[target].seeds() * 3):
        data = bytearray(seed)
        for _ in range(number % 3):
            data[rng.randrange(len(data))] = rng.randrange(256)
        (folder := tmp_path / str(number)).mkdir()
        try_input(target, bytes(data[: rng.choice([len(data), len(data) // 2])]), folder)
