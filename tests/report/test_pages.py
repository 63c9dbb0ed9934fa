import json
import re
import shutil
from dataclasses import fields, replace
from pathlib import Path

import pytest

from dnacode.evaluation.experiment import evaluate_dataset
from dnacode.evaluation.results import Experiment
from dnacode.report import recovery
from dnacode.report.funnel import funnel
from dnacode.report.html import evaluation_page, recovery_page
from tests.evaluation.simulated import CHANNEL, simulated_dataset

MARKUP = (
    '"><img id=injected src=x onerror="document.title=1"><script>document.title=1</script>{{7*7}}'
)


def succeeded(name="photo.jpg"):
    along = [0.02 + 0.001 * (place % 7) for place in range(150)]
    return recovery.RecoveryReport(
        inputs=[f"{name}.fastq"],
        parameters={"decoder": "auto", "pool": name, "primers": None},
        recovered=True,
        output=name,
        pool=recovery.PoolFacts(
            "5f3a", 1, name, 100_000, 98_000, "ab" * 32, 5000, 2, 150, name, name, "ldpc", 0.7
        ),
        reads=recovery.ReadCounts(20_000, 300, 500, 19_000, 5100, 18_700, {"too_short": 1100}),
        strands=recovery.StrandCounts(4700, 300, [300, 600, 800, 900, 800, 600, 500, 300, 200]),
        channel=recovery.ErrorRates(0.02, 0.02, 0.02),
        errors=recovery.ErrorRates(0.023, 0.023, 0.023, along, along[::-1], along[1:] + [0.03]),
        groups=[
            recovery.GroupOutcome(group, True, False, 2350, 1, 440_000.0 + 9000 * group, 400_000)
            for group in range(2)
        ],
        seconds={"reading": 0.3, "decoding": 2.1},
        margin=recovery.Margin(0.12, 0.4, True, True),
    )


def failed(name="photo.jpg"):
    report = succeeded(name)
    return replace(
        report,
        recovered=False,
        shortfall=recovery.Shortfall("outer code", f"too few reads in {name}", 1.5, 10_000),
        missing_ranges=[(50_000, 100_000)],
        errors=None,
        margin=None,
        groups=[report.groups[0], replace(report.groups[1], recovered=False, bits_received=3e5)],
    )


def headerless(name="photo.jpg"):
    shortfall = recovery.Shortfall("header", f"no header in {name}")
    return recovery.RecoveryReport([name], {}, shortfall=shortfall)


def evaluated(name="Clusters.txt"):
    dataset = simulated_dataset()._replace(sources={"clusters": name})
    experiment = Experiment((1, None), "marker:6", "separate", CHANNEL, "ldpc", 0.85)
    return evaluate_dataset(dataset, experiment, threads=1)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if (executable := next(filter(None, found), None)) is None:
        pytest.skip("needs chromium on the PATH")
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=executable, args=offline)


@pytest.mark.parametrize(
    ("make", "verdict", "sections", "figures"),
    [
        (succeeded, "100,000 bytes, which match", "funnel coverage errors margin", 2),
        (failed, "fell short: outer code.*10,000 more reads", "funnel coverage errors margin", 1),
        (headerless, "Not recovered.*fell short: header", "funnel", 0),
        (evaluated, "Message recovered from all reads", "results coverage errors margin", 3),
    ],
)
def test_pages_render_alone_and_markup_stays_text(
    browser, make, verdict, sections, figures, tmp_path
):
    render = evaluation_page if make is evaluated else recovery_page
    (path := tmp_path / "report.html").write_text(render(make(MARKUP)), "utf-8")
    page = browser.new_page(offline=True, viewport={"width": 420, "height": 800})
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.goto(path.as_uri())

    assert re.search(verdict, page.inner_text("#verdict"), re.DOTALL)
    order = page.eval_on_selector_all("header, section", "all => all.map(one => one.id)")
    assert " ".join(order).startswith(f"verdict {sections}")
    assert (
        page.evaluate("[...document.images].map(one => one.naturalWidth > 0)") == [True] * figures
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 420
    assert MARKUP in page.inner_text("main")
    assert page.locator("script, #injected").count() == 0 and page.title().endswith("report")
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert not complaints


def test_a_name_that_is_not_unicode_can_be_written():
    assert b"caf?.jpg" in recovery_page(succeeded("caf\udce9.jpg")).encode()


def test_the_funnel_marks_the_stage_that_fell_short():
    steps = funnel(failed())
    assert [step.label for step in steps if step.fell_short] == ["Groups recovered"]
    assert [step.figure for step in steps[-2:]] == ["1 of 2", "50,000 of 100,000"]
    assert funnel(replace(failed(), missing_ranges=[]))[-1].passed == 0
    assert not any(step.fell_short for step in funnel(succeeded()))


def test_every_json_field_is_documented():
    manual = (Path(__file__).parents[2] / "docs" / "reports.md").read_text("utf-8")
    evaluation = json.loads(json.dumps(evaluated().to_json(), allow_nan=False))
    names = {*evaluation, *evaluation["outer"], *evaluation["results"][0], *failed().to_json()}
    for part in vars(recovery).values():
        if hasattr(part, "__dataclass_fields__"):
            names |= {field.name for field in fields(part)}
    assert {name for name in names if f"`{name}`" not in manual} == set()
