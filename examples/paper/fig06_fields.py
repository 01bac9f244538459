"""Figure 6: the field in each harmonic at the points A and B of figure 5."""

from fig05_material_maps import POINTS, solved
from paper_setting import FOLDER, HARMONICS, field_bar, field_panel, panels, save


def main(folder=FOLDER):
    figure, axes = panels(2, 5, (11, 4.5))
    for row, (name, point) in zip(axes, POINTS.items(), strict=True):
        result = solved(*point)
        for ax, p in zip(row, HARMONICS, strict=True):
            field_panel(ax, result, p, name)
            wavelength = 1 / abs(1 + 1.5 * p)  # in radii, as ka = 2π at the drive
            ax.plot([-1.85, -1.85 + wavelength], [-1.8, -1.8], "w", linewidth=3, solid_capstyle="butt")
    field_bar(figure, axes)
    save(figure, folder, "fig06_fields")


if __name__ == "__main__":
    main()
