"""Several schemes on the same reads, with intervals on their differences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from dnacode.core.arguments import checks_types
from dnacode.core.display import Displayed, as_report
from dnacode.core.runner import Progress, no_progress
from dnacode.errors import UsageError
from dnacode.evaluation import metrics
from dnacode.evaluation.curve import measure_together
from dnacode.evaluation.curve_results import Curve, CurveResult
from dnacode.evaluation.dataset import Dataset
from dnacode.evaluation.experiment import evaluate_with_scores
from dnacode.evaluation.metrics import Estimate, Scores, json_fields
from dnacode.evaluation.results import Evaluation, Experiment

_ALWAYS_NAMED = "inner"
_CURVE_POINTS = "noise", "reads", "channel", "like", "frames", "errors", "steps", "seed"


class Difference(NamedTuple):
    """One scheme's measures less the first scheme's, at one point."""

    scheme: str
    reads: int | None
    noise: float | None  # of a curve
    measures: dict[str, Estimate]  # by the names of the results' own fields


@dataclass(frozen=True)
class Comparison(Displayed):
    """What `compare_experiments` or `compare_curves` found.

    Attributes:
        labels: Of the schemes, from the settings in which they differ.
        results: Each scheme's own.
        differences: For each scheme but the first, at each point in its result's order.

    >>> from dnacode import Scheme
    >>> curves = [Curve(Scheme(40, inner), [0.02], frames=16) for inner in ("none", "tvc2")]
    >>> [row["scheme"] for row in compare_curves(curves).to_json()["differences"]]
    ['tvc2']
    """

    labels: list[str]
    results: Sequence[Evaluation] | Sequence[CurveResult]
    differences: list[Difference]

    def to_json(self) -> dict[str, Any]:
        schemes = zip(self.labels, self.results, strict=True)
        points = (
            {"scheme": scheme, "reads": reads or "all", "noise": noise, **measures}
            for scheme, reads, noise, measures in self.differences
        )
        return as_report("comparison", {"baseline": self.labels[0]}) | {
            "schemes": [{"label": label, **result.to_json()} for label, result in schemes],
            "differences": list(map(json_fields, points)),
        }


@checks_types
def compare_experiments(
    dataset: Dataset,
    experiments: Sequence[Experiment],
    *,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Comparison:
    """Run each experiment on the same clusters, and set the others against the first.

    The intervals are paired, cluster by cluster, and so are narrower than the schemes' own.

    Args:
        dataset: From `load_dataset`.
        experiments: Two or more, with the same `reads` and `exactly`.
        threads: All cores by default; they change only the time.
        progress: Is told each stage's name, steps done and steps in all.

    >>> dataset = Dataset([["ACGTAC", "ACTAC", "ACGTAC"]], ["ACGTAC"])
    >>> both = [Experiment((3,), decoder=name) for name in ("joint", "separate")]
    >>> compare_experiments(dataset, both).labels
    ['none, joint', 'none, separate']
    """
    labels = _labels(experiments, Experiment, ("reads", "exactly"))
    results, scores = zip(
        *evaluate_with_scores(dataset, experiments, threads, progress), strict=True
    )
    points = [(reads, None) for reads in experiments[0].reads]
    return Comparison(labels, list(results), _differences(labels, points, scores))


@checks_types
def compare_curves(
    curves: Sequence[Curve], *, threads: int | None = None, progress: Progress = no_progress
) -> Comparison:
    """Simulate each curve with the same errors, and set the others against the first.

    A point ends when every scheme has reached its limit on errors, so all get the same frames.

    Args:
        curves: Two or more, which differ only in their schemes and outer codes.
        threads: All cores by default; they change only the time.
        progress: Is told each stage's name, steps done and steps in all.

    >>> from dnacode import Scheme
    >>> curves = [Curve(Scheme(40, inner), [0.05], frames=64) for inner in ("none", "tvc2")]
    >>> compare_curves(curves).differences[0].measures["frame_error_rate"].high < 0
    True
    """
    labels = _labels(curves, Curve, _CURVE_POINTS)
    results, scores = zip(*measure_together(curves, threads, progress), strict=True)
    points = [(point.reads, point.noise) for point in results[0].points]
    return Comparison(labels, list(results), _differences(labels, points, scores))


def _labels(schemes: Sequence[Any], kind: type, shared: Sequence[str]) -> list[str]:
    """Check that the schemes can be compared, and name each by what sets it apart."""
    if not isinstance(schemes, Sequence) or not all(isinstance(each, kind) for each in schemes):
        raise TypeError(f"give a list of {kind.__name__}s to compare")
    if len(schemes) < 2:
        raise UsageError("a comparison needs two schemes or more")
    settings: list[Mapping[str, Any]] = [scheme.to_json() for scheme in schemes]
    varied = [key for key in settings[0] if any(each[key] != settings[0][key] for each in settings)]
    for key in set(varied) & set(shared):
        raise UsageError(f"schemes are compared on the same reads, so give each the same {key}")
    labels = [
        ", ".join(
            str(each[key]) if isinstance(each[key], str) else f"{key} {each[key]}"
            for key in dict.fromkeys([_ALWAYS_NAMED, *varied])
            if each[key] is not None
        )
        for each in settings
    ]
    return [
        f"{label} ({number})" if labels.count(label) > 1 else label
        for number, label in enumerate(labels, 1)
    ]


def _differences(
    labels: list[str],
    points: Sequence[tuple[int | None, float | None]],
    scores: Sequence[Sequence[Scores]],
) -> list[Difference]:
    return [
        Difference(label, *point, metrics.differences(own, base))
        for label, others in zip(labels[1:], scores[1:], strict=True)
        for point, base, own in zip(points, scores[0], others, strict=True)
    ]
