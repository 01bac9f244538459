"""Draw the pictures of docs/gallery.md, by running the source on that page.

Run `python examples/gallery.py docs/images/gallery` to renew them. The default folder is the working one.
"""

import contextlib
import re
import sys
from pathlib import Path

PAGE = Path(__file__).resolve().parents[1] / "docs" / "gallery.md"
SOURCE = "".join(re.findall(r"^```python\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S))

if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    with contextlib.chdir(folder):
        exec(SOURCE, {})
