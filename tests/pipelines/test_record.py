import json
import sys

from pipelines import record


def test_a_kept_part_names_the_version_that_measured_it(tmp_path, monkeypatch):
    def run(version, *only):
        monkeypatch.setattr(record, "__version__", version)
        monkeypatch.setattr(sys, "argv", ["trial", "--output", str(tmp_path), "--only", *only])
        record.run_parts("trial", None, dict.fromkeys("abc", lambda _: version))
        stored = json.loads((tmp_path / "trial.json").read_text())
        others = stored.get("other_origins", {})
        return stored["version"], {part: origin["version"] for part, origin in others.items()}

    assert run("1", "a", "b", "c") == ("1", {})
    assert run("2", "a") == ("2", {"b": "1", "c": "1"})
    assert run("3", "b") == ("3", {"a": "2", "c": "1"})
    assert run("3", "a", "c") == ("3", {})
