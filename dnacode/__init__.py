"""Store files in DNA: encode to strands, decode from a sequencer's reads.

The public names are listed in `__init__.pyi`. Each is imported on first use, so that importing the
package does not load the compiler.
"""

import sys

import lazy_loader

from dnacode.core.old_paths import OldPaths

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.insert(0, OldPaths())
