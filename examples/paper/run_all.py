"""Make every figure and the table of the paper, and write what was measured to measurements.txt."""

import argparse
import importlib
import io
from contextlib import redirect_stdout
from pathlib import Path

from paper_setting import FOLDER
from tqdm import tqdm

HERE = Path(__file__).parent
SCRIPTS = sorted(path.stem for pattern in ("fig*.py", "table*.py") for path in HERE.glob(pattern))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER, help="default: %(default)s")
    folder = parser.parse_args().folder
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {folder}: {error.strerror}")

    with redirect_stdout(io.StringIO()) as printed, tqdm(SCRIPTS, unit="script") as progress:
        for name in progress:
            progress.set_description(name)
            script = importlib.import_module(name)
            print(script.__doc__)
            script.main(folder)
            print()
    (folder / "measurements.txt").write_text(printed.getvalue(), encoding="utf-8")
    print(f"Saved the figures and measurements.txt in {folder}")


if __name__ == "__main__":
    main()
