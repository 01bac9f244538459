"""Table I: the time for one point of figure 3, with ka = 1, K = 4 and 6 orders."""

import time
import timeit

import numpy as np
from fig03_efficiencies import RATIO, SHELL
from paper_setting import FOLDER, solve

CASES = {  # the method, and ka
    "Mie, one call": ("mie", 1.0),
    "T-matrix, one call": ("tmatrix", 1.0),
    "Line, one call": ("line", 1.0),
    "Line, in a batch of 10,000": ("line", np.linspace(0.99, 1.01, 10_000)),
}


def seconds_a_point(method, ka):
    """The best processor time on one thread, building the sphere included."""

    def work():
        return solve(SHELL, ka, RATIO, max_harmonic=4, max_order=6, method=method, workers=1).q_sca(1)

    work()  # loads the kernels
    return min(timeit.repeat(work, timer=time.process_time, number=10, repeat=5)) / 10 / np.size(ka)


def main(folder=FOLDER):
    rows = [f"| {name} | {1e6 * seconds_a_point(*case):.1f} |" for name, case in CASES.items()]
    table = "\n".join(["| Method | Microseconds a point |", "|---|---|", *rows, ""])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "table1_timing.md").write_text(table, encoding="utf-8")
    print(f"{table}Saved {folder / 'table1_timing.md'}")


if __name__ == "__main__":
    main()
