"""Figure 8: the fields of the drive and of harmonic +1 at the points A to E of figure 7."""

from fig07_near_field_map import POINTS, solved
from paper_setting import FOLDER, field_panel, panels, probed, save, signed


def main(folder=FOLDER):
    figure, axes = panels(2, 5, (11, 4.6))
    for column, (name, point) in zip(axes.T, POINTS.items(), strict=True):
        result = solved(*point)
        for ax, p, limit in zip(column, (0, 1), (2, 1), strict=True):
            field_panel(ax, result, p, f"{name}, p = {signed(p)}", limit=limit, colorbar=name == "E")
            ax.plot(-0.5, 0, "+", color="#D55E00")
        print(f"{name}: at the probe, {probed(result, 0):.3f} at the drive and {probed(result, 1):.3f} in +1")
    figure.suptitle(r"$|E_\phi|/E_0$, lit from the left. The cross is the probe")
    save(figure, folder, "fig08_near_fields")


if __name__ == "__main__":
    main()
