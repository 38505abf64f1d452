"""Run the examples of the pages that show their result, and save what they draw.

python docs/draw_pictures.py [PAGE.md ...]
"""

import contextlib
import re
import sys
import tempfile
from pathlib import Path

from matplotlib import pyplot

DOCS = Path(__file__).parent.absolute()

for page in [DOCS / Path(name).name for name in sys.argv[1:]] or sorted(DOCS.glob("*.md")):
    text = page.read_text("utf-8")
    picture = f"images/{page.stem}-example.png"
    if picture in text:
        code = "".join(re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            exec(code, {})
        pyplot.savefig(DOCS / picture, dpi=80)
        pyplot.close("all")
