"""Shows the `>>>` lines that end a docstring as code; Markdown would take them for a quotation."""

from typing import Any

import griffe


class FenceExamples(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text, prompt, example = obj.docstring.value.partition("\n>>> ")
            if prompt:
                obj.docstring.value = f"{text}\n```pycon{prompt}{example}\n```"
