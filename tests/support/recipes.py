"""The code of docs/connecting/recipes.md, as written."""

import re
from pathlib import Path

GUIDE = Path(__file__).parents[2] / "docs/connecting/recipes.md"


def code_under(heading):
    section = GUIDE.read_text(encoding="utf-8").partition(f"\n## {heading}\n")[2]
    return re.search(r"(?s)```python\n(.*?)```", section)[1]
