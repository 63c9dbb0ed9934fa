import json
import sys

import pytest


def run_quickly(pipeline, folder, *arguments):
    """The results of a pipeline's quick mode, if it records any."""
    name = pipeline.__name__.rpartition(".")[2]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "argv", [name, "--quick", "--output", str(folder), *arguments])
        pipeline.main()
    record = folder / f"{name}.json"
    return json.loads(record.read_text())["results"] if record.exists() else None
