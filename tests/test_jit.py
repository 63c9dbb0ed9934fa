import subprocess
import sys

SCRIPT = """
from dnacode.jit import kernel
from shapes import make

@kernel
def first(pair):
    return pair[0]

print(first(make(3, 4)))
"""


def test_a_cache_that_names_a_renamed_type_is_compiled_anew(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    for name in "Old", "Renamed":
        definition = f"{name} = make = namedtuple('{name}', 'a b')"
        (tmp_path / "shapes.py").write_text(f"from collections import namedtuple\n{definition}\n")
        assert subprocess.check_output([sys.executable, tmp_path / "script.py"]).strip() == b"3"
