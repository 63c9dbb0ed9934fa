"""The thresholds of many base matrices at once, with one set of frames at each noise."""

from dataclasses import dataclass
from functools import partial

from dnacode.evaluation.sampler import HIGHEST_NOISE, Sampler
from dnacode.outer.evolution import converges
from dnacode.outer.protograph import Base


@dataclass(frozen=True)
class Ladder:
    """Noises a `step` apart, numbered from 0. All base matrices meet the same frames on a rung."""

    sampler: Sampler
    step: float
    population: int
    share: int  # of the frames and the population, one in so many is used

    def descend(self, bases: list[Base], top: int, stride: int, wanted: int) -> dict[Base, int]:
        """Go down the rungs and note where each base first converges, until `wanted` have."""
        starts: dict[Base, int] = {}
        for rung in range(top, 0, -stride):
            left = [base for base in bases if base not in starts]
            if not left or len(starts) >= wanted:
                break
            starts |= dict.fromkeys(self._converging(left, rung), rung)
        return starts

    def settle(self, starts: dict[Base, int]) -> dict[Base, int]:
        """Move each base from its start up until it fails, or down until it converges."""
        found: dict[Base, int] = {}
        rising = dict(starts)
        while rising and self.noise(rung := min(rising.values())) < HIGHEST_NOISE:
            due = [base for base in rising if rising[base] == rung]
            passed = self._converging(due, rung)
            found |= dict.fromkeys(passed, rung)
            rising = {base: at for base, at in rising.items() if at != rung}
            rising |= dict.fromkeys(passed, rung + 1)
        falling = {base: rung - 1 for base, rung in starts.items() if base not in found}
        while falling and (rung := max(falling.values())) > 0:
            due = [base for base in falling if falling[base] == rung]
            found |= dict.fromkeys(self._converging(due, rung), rung)
            falling = {b: min(at, rung - 1) for b, at in falling.items() if b not in found}
        return found

    def _converging(self, bases: list[Base], rung: int) -> list[Base]:
        sampler, share = self.sampler, self.share
        samples = sampler.samples(
            self.noise(rung), max(sampler.count // share, min(sampler.count, 16))
        )
        population = self.population // share
        test = partial(converges, samples=samples, population=population, seed=sampler.seed)
        passed = []
        for done, (base, good) in enumerate(
            zip(bases, sampler.runner.map(test, bases), strict=True)
        ):
            passed += [base] * good
            sampler.progress("Density evolution", done + 1, len(bases))
        return passed

    def noise(self, rung: int) -> float:
        return round(rung * self.step, 9)
