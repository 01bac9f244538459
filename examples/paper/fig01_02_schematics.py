"""Figures 1 and 2: the coated sphere, and the transmission line of one of its modes."""

from paper_setting import FOLDER

import sphline as sl


def main(folder=FOLDER):
    sphere = sl.Sphere([sl.Layer(0.1, eps_r=2.45), sl.Sheet(sl.Conductor(sl.Cosine(1, 0.5)))])
    folder.mkdir(parents=True, exist_ok=True)
    for name, model in {
        "fig01_sphere": sphere,
        "fig02_line": sl.equivalent_circuit(sphere, sl.TM(1)),
    }.items():
        sl.draw(model).save(str(folder / f"{name}.png"), transparent=False, dpi=90)
        print(f"Saved {folder / name}.png")


if __name__ == "__main__":
    main()
