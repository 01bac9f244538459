"""Figure 8: the fields of the drive and of harmonic +1 at the points A to E of figure 7."""

from fig07_near_field_map import POINTS, solved
from paper_setting import FOLDER, field_bar, field_panel, panels, probed, save


def main(folder=FOLDER):
    figure, axes = panels(2, 5, (11, 4.5))
    for column, (name, point) in zip(axes.T, POINTS.items(), strict=True):
        result = solved(*point)
        for p, ax in enumerate(column):
            field_panel(ax, result, p, name)
            ax.plot(-0.5, 0, "+", color="#D55E00")
        print(f"{name}: at the probe, {probed(result, 0):.3f} at the drive and {probed(result, 1):.3f} in +1")
    field_bar(figure, axes)
    save(figure, folder, "fig08_near_fields")


if __name__ == "__main__":
    main()
