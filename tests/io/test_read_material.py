"""Tables of materials, and one-port Touchstone files, as instruments and people write them."""

import itertools

import numpy as np
import pytest

import sphline as sl

NM = np.array([400.0, 550.0, 800.0, 1250.0, 1600.0])
N, K = np.array([1.5, 1.75, 2.125, 2.5, 2.25]), np.array([0.5, 0.25, 0.125, 0.0, 0.0625])
HZ, EPS = sl.C0 / (NM * 1e-9), (N - 1j * K) ** 2
REAL, LOSS = N**2 - K**2, 2 * N * K


def table(header, *columns, delimiter=",", form=".15g"):
    lines = [delimiter.join(format(x, form) for x in row) for row in zip(*columns, strict=True)]
    return "\n".join([header, *lines, ""])


def continental(header, *columns, **options):
    return header + table("", *columns, delimiter=";", **options).replace(".", ",")


@pytest.fixture
def save(tmp_path):
    def saving(content, name="material.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return saving


INDEX_HEADERS = [
    "Wavelength (nm),n,k",
    "WAVELENGTH [NM],N,K",
    "wavelength_nm,n,k",
    "WavelengthNm,n,k",
    "wl/nm,n (-),k (-)",
    "λ (nm),n,κ",
    "lambda in nm,Re(n),Im(n)",
    '"Wavelength, nm","n","k"',
    "Wavelength (nm),Refractive index,Extinction coefficient",
    "Vacuum wavelength (nm),Refractive index n,Extinction coefficient (k)",
    "Wellenlänge / nm,n',n''",
    "? (nm),n_real,n_imag",
    "nm,n,k",
    "Free-space wavelength (nm),n(λ),k(λ)",
    "Wavelength (nm),n_SiO2,k_SiO2",
    "Wavelength in vacuum (nm),n (gold film),k (gold film)",
    "# Wavelength (nm) n k",
    "Wavelength,n,k\nnm,,",
    "Wavelength,n,k\n(nm),-,-\n,film 3,film 3",
    "Gold film, 20 nm\n\n2024,7\nSource: ellipsometer\n,,\nWavelength (nm),n,k\n",
    '"Wavelength\n(nm)",n,k',
]
EPS_HEADERS = [
    "Frequency (GHz),eps',eps''",
    "f [GHz],ε′,ε″",
    "FREQ(GHZ),E',E\"",
    "freq_ghz,eps_real,eps_imag",
    "Frequency (gigahertz),eps_prime,eps_dprime",
    r"f (GHz),$\varepsilon'$,$\varepsilon''$",
    "f/GHz,Re(eps),Im(eps)",
    "Frequency (GHz),epsilon1,epsilon2",
    "Frequency (GHz),ε₁,ε₂",
    "Frequency (GHz),εr’,εr”",
    "Frequency (GHz),eps'_r,eps''_r",
    "Frequency (GHz),eps_r_prime,eps_r_double_prime",
    "Frequency (GHz),Real permittivity,Imaginary permittivity",
    "Frequency (GHz),Permittivity (real part),Permittivity (imaginary part)",
    "Frequency (GHz),Dielectric constant,Loss factor",
    "Frequency (GHz),Permittivity ε',Permittivity ε''",
    "Frequenz (GHz),e´,e´´",
]
TANGENT_HEADERS = [
    "f (MHz),eps',tan d",
    "f (mhz),eps_r,tan_delta",
    "f (MHz),ε′,tan δ",
    "F (MHZ),Ε′,TAN Δ",
    "Frequency (MHz),Dk,Df",
    "Frequency (MHz),Relative permittivity,Loss tangent",
    "Frequency (MHz),Dielectric constant (Dk),Dissipation factor (Df)",
    "Frequency (MHz),er,Loss tangent (tan δ)",
]
MICRONS = continental("Wellenlänge (µm);n;k", NM / 1e3, N, K)
GREEK = table("λ (μm),ε',ε''", NM / 1e3, REAL, LOSS)
FILES = {
    **{header: table(header, NM, N, K) for header in INDEX_HEADERS},
    **{header: table(header, HZ / 1e9, REAL, LOSS) for header in EPS_HEADERS},
    **{header: table(header, HZ / 1e6, REAL, LOSS / REAL) for header in TANGENT_HEADERS},
    **{name: MICRONS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850")},
    **{name: GREEK.encode(name) for name in ("cp1253", "cp932", "gbk", "cp949")},
    "electronvolts": table("Photon energy (eV),n,k", 1239.8419843320026 / NM, N, K),
    "wavenumbers": table("Wavenumber (cm⁻¹),n,k", 1e7 / NM, N, K),
    "angstroms": table("Wavelength (Å),n,k", NM * 10, N, K),
    "metres": table("Wavelength (m),n,k", NM * 1e-9, N, K),
    "radians": table("omega (rad/s),n,k", 2 * np.pi * HZ, N, K),
    "other order": table("k,n,f (THz)", K, N, HZ / 1e12),
    "more columns": table(
        "No.,eV,Wavelength (nm),R,n,k,e1,e2", range(5), 1239.8419843320026 / NM, NM, K, N, K, REAL, LOSS
    ),
    "spaces": table("Wavelength (nm) n k", NM, N, K, delimiter=" "),
    "spaces in names": table("% Frequency in THz eps real eps imag", HZ / 1e12, REAL, LOSS, delimiter=" "),
    "aligned": table(
        "frequency (Hz)     e'      loss tangent", HZ, REAL, LOSS / REAL, delimiter=" ", form="24.15g"
    ),
    "aligned with tabs": table("Wavelength (nm)\tn\tk", NM, N, K, delimiter="\t").replace("00\t", "00\t\t"),
    "Markdown": "|" + table("wl (nm)|n|k|\n---|---|---|", NM, N, K, delimiter="|").replace("\n", "\n|"),
    "thousands with points": continental("wl (nm);n;k", NM, N, K)
    .replace("1250", "1.250")
    .replace("1600", "1.600"),
    "thousands with commas": table("wl (nm),n,k", NM, N, K)
    .replace("1250", '"1,250"')
    .replace("1600", '"1,600"'),
    "thousands with spaces": continental("wl (nm);n;k", NM, N, K).replace("1250", "1\xa0250"),
    "unsorted and repeated": table("wl (nm),n,k", *(x[[3, 0, 4, 1, 3, 2, 0]] for x in (NM, N, K))),
    "full-width digits": table("wl (nm),n,k", NM, N, K).replace("1.5,", "１．５，"),
    "n above k": table("wl (nm),n", NM, N) + "\n" + table("wl (nm),k", NM, K),
    "n beside k": table("wl (nm),n,wl (nm),k", NM, N, NM[::-1], K[::-1]),
    "remarks": table("wl (nm),n,k,Note", NM, N, K).replace("0.25\n", "0.25,remeasured 3 times\n") + "End\n",
}


@pytest.mark.parametrize("name", FILES)
def test_every_way_of_saving_gives_the_same_material(save, name):
    material = sl.read_material(save(FILES[name]))
    np.testing.assert_allclose(material(HZ), EPS, rtol=1e-11)
    assert material.frequency_range == pytest.approx((HZ[-1], HZ[0]), rel=1e-12)


AXES = {
    ("Frequency", "Frequenz", "Fréquence", "freq", "f"): {
        "Hz": 1,
        "kHz": 1e3,
        "MHz": 1e6,
        "GHz": 1e9,
        "THz": 1e12,
    },
    ("Wavelength", "lambda", "wl", "λ"): {
        unit: sl.C0 / size for unit, size in {"m": 1, "cm": 1e-2, "mm": 1e-3, "µm": 1e-6, "nm": 1e-9}.items()
    },
    ("Energy", "E"): {"eV": 2.417989242e14, "meV": 2.417989242e11, "keV": 2.417989242e17},
}


@pytest.mark.parametrize("form", ["{} ({})", "{}_{}", "{}{}", "{} in {}", "{}/{}"])
@pytest.mark.parametrize("names", AXES)
def test_no_name_of_an_axis_swallows_the_prefix_of_its_unit(save, names, form):
    for name, (unit, hertz) in itertools.product(names, AXES[names].items()):
        material = sl.read_material(save(form.format(name, unit) + ",n,k\n1,2,0\n"))
        assert material.frequency_range[0] == pytest.approx(hertz), (name, unit)


def test_rows_are_joined_in_the_quantities_that_the_file_gives(save):
    index = sl.read_material(save("wl (nm),n,k\n400,1,0\n800,3,1\n"))
    assert index(sl.C0 / 600e-9) == pytest.approx((2 - 0.5j) ** 2)
    permittivity = sl.read_material(save("f (GHz),eps',eps''\n0,1,0\n4,3,1\n"))
    assert permittivity(2e9) == pytest.approx(2 - 0.5j)


def test_tables_of_n_and_k_on_different_axes_are_merged(save):
    material = sl.read_material(save("wl,n\n0.4,1\n0.8,3\n\nwl,k\n0.5,0\n0.9,4\n"), unit="um")
    assert material(sl.C0 / 600e-9) == pytest.approx((2 - 1j) ** 2)
    assert material.frequency_range == pytest.approx((sl.C0 / 800e-9, sl.C0 / 500e-9))


def test_a_table_of_n_alone_is_lossless(save):
    assert sl.read_material(save("wl (nm),n\n400,1.5\n800,1.5\n"))(5e14) == pytest.approx(2.25)


def test_a_metal_has_loss_whichever_sign_its_loss_tangent_has(save):
    material = sl.read_material(save("f (Hz),eps',tan d\n1,-10,0.1\n2,-10,-0.1\n"))
    np.testing.assert_allclose(material([1, 2]), -10 - 1j)


def test_a_permeability_is_not_dropped_in_silence(save):
    path = save("f (GHz),e',e'',u',u''\n1,4,1,2,0.5\n2,4,1,2,0.5\n")
    with pytest.warns(sl.ModelWarning, match="quantity='mu_r'"):
        sl.read_material(path)
    assert [sl.read_material(path, quantity=q)(1e9) for q in ("eps_r", "mu_r")] == [4 - 1j, 2 - 0.5j]


def test_noise_below_zero_loss_is_kept_and_pointed_out(save):
    with pytest.warns(sl.ModelWarning, match="line 3.*gain"):
        material = sl.read_material(save("f (Hz),e',e''\n1,2,0.01\n2,2,-0.001\n3,2,0.01\n"))
    assert material(2) == 2 + 0.001j


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("400,1,0\n500,1,0\n", "line 1.*not a header"),
        ("Gold\nwavelength,n,k\n400,1,0\n500,1,0\n", "line 2.*'wavelength' has no unit"),
        ("Frequency (nm),n,k\n400,1,0\n500,1,0\n", "line 1.*no unit"),
        ("Wavelength (?m),n,k\n400,1,0\n500,1,0\n", "line 1.*no unit"),
        ("omega (THz),n,k\n400,1,0\n500,1,0\n", "line 1.*no unit"),
        ("Thickness (nm),n,k\n400,1,0\n500,1,0\n", "line 1.*frequency or wavelength"),
        ("wl (nm),n,alpha\n400,1,0\n500,1,0\n", "line 1.*not understood: 'alpha'"),
        ("wl (nm),n,eps''\n400,1,0\n500,1,0\n", "line 1.*must name"),
        ("f (Hz),eps',tan d (%)\n400,1,0\n500,1,0\n", "line 1.*not understood"),
        ("wl (nm),n,k,n,k\n400,1,0,2,0\n500,1,0,2,0\n", "line 1.*two columns give n"),
        ("wl (nm),n,k\n400,1,5,0,1\n500,1,5,0,2\n", "line 2.*more numbers than headings"),
        ("wl (nm),n,k\n400,1,0\n500,1,\n600,1,0\n", "line 3.*missing"),
        ("wl (nm),n,k\n,1,0\n500,1,0\n600,1,0\n", "line 2.*missing"),
        ("wl (nm),n,k\nblue,1,0\n500,1,0\n600,1,0\n", "line 2.*'blue'"),
        ("wl (nm),n,k\n400,1,0\n500,1,0\nabout 600,1,0\n", "line 4.*'about 600'"),
        ("wl (nm),n,k\n400,1\n500,1\n", "line 2.*missing"),
        ("wl (nm),n,k\n400,1,\n500,1,\n600,1,\n700,1,0.5\n", "line 2.*missing"),
        ("wl (nm),n,k\n400,1,0\n500,#N/A,0\n600,1,0\n", "line 3.*#N/A"),
        ("wl (nm),n,k\n400,1,0\nsecond run\n600,1,0\n", "line 3.*within the data"),
        ("wl (nm),n,k\n400,1,0\n500,1,0\n400,2,0\n", "line 4.*also on line 2"),
        ("wl (nm),n,k\n0,1,0\n500,1,0\n", "line 2.*must be positive"),
        ("wl (nm),n,k\n400,1,0\n500,-1,0\n", "line 3.*n is negative"),
        ("f (Hz),e',e''\n1,2,-1\n2,2,-1\n", "line 2.*change its sign"),
        ("wl (nm),n\n400,1\n500,1\nwl (um),k\n0.4,1\n0.5,1\n", "line 4.*disagrees"),
        ("wl (nm),n\n400,1\n500,1\nwl (nm),k\n600,1\n700,1\n", "no range in common"),
    ],
)
def test_a_faulty_table_gets_its_cause_and_its_line(save, content, message):
    with pytest.raises(sl.InputError, match=message):
        sl.read_material(save(content))


GHZ = np.array([1.0, 2.0, 3.5])
Y = 1 / (30 + 20j * GHZ)
S = (1 - 75 * Y) / (1 + 75 * Y)
POLAR = np.abs(S), np.angle(S, deg=True)


def touchstone(header, *columns):
    return table(header, *columns, delimiter=" ")


VERSION_2 = "[Version] 2.0\n# GHz {} RI R 50\n[Number of Ports] 1\n[Reference]\n75\n[Network Data]"
LOAD = (1 - (60 + 5j) * Y) / (1 + (60 + 5j) * Y)
ONE_PORTS = {
    "real and imaginary": touchstone("! 23 °C\n# GHz S RI R 75", GHZ, S.real, S.imag).encode("cp1252"),
    "magnitude and angle": touchstone("# hz s ma r 75.0 ! remark", GHZ * 1e9, *POLAR).encode("utf-16"),
    "decibels": touchstone("#MHZ S DB R 75", GHZ * 1e3, 20 * np.log10(POLAR[0]), POLAR[1]),
    "defaults": touchstone("# R 75", GHZ, *POLAR),
    "any order": touchstone("# RI R 75 S THz", GHZ[::-1] / 1e3, S.real[::-1], S.imag[::-1]),
    "decimal commas": touchstone("# GHz S RI R 75.0", GHZ, S.real, S.imag).replace(".", ","),
    "normalised Y": touchstone("# GHz Y RI R 75", GHZ, 75 * Y.real, 75 * Y.imag),
    "normalised Z": touchstone("# GHz Z RI R 75", GHZ, [0.4] * 3, 20 * GHZ / 75),
    "version 2, S": touchstone(VERSION_2.format("S"), GHZ, S.real, S.imag) + "[End]\n",
    "version 2, Z": touchstone(VERSION_2.format("Z"), GHZ, [30] * 3, 20 * GHZ) + "[End]\n",
    "not renormalised": "# GHz S RI\n"
    + "".join(f"{f} {s.real} {s.imag}\n! Port Impedance 60 5\n" for f, s in zip(GHZ, LOAD, strict=True)),
}


@pytest.mark.parametrize("name", ONE_PORTS)
def test_every_form_of_one_port_gives_the_same_admittance(save, name):
    element = sl.read_admittance(save(ONE_PORTS[name], "sheet.s1p"))
    found = element.admittance(sl.HarmonicGrid(GHZ * 1e9)).at(0, 0)
    np.testing.assert_allclose(found, Y, rtol=1e-12)


def test_a_file_from_scikit_rf_is_read_and_conjugated_below_zero(tmp_path):
    import skrf

    skrf.Network(f=GHZ, f_unit="GHz", s=S, z0=75).write_touchstone(tmp_path / "sheet.s1p")
    matrix = sl.read_admittance(tmp_path / "sheet.s1p").admittance(sl.HarmonicGrid(1e9, 3e9, 1))
    np.testing.assert_allclose(np.diag(matrix), [Y[1].conjugate(), Y[0], Y[2]], rtol=1e-12)


def test_a_one_port_with_gain_is_pointed_out(save):
    with pytest.warns(sl.ModelWarning, match="line 3.*gain"):
        sl.read_admittance(save("# GHz S MA R 50\n1 0.9 10\n2 1.1 20\n", "sheet.s1p"))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.s2p", "# GHz S RI R 50\n1 0 0 0 0 0 0 0 0\n", "2 ports"),
        ("a.txt", "# GHz S RI R 50\n1 0 0 0 0 0 0 0 0\n", "line 2.*one-port"),
        ("a.ts", "[Version] 2.0\n# GHz\n[Number of Ports] 3\n", "line 3.*3 ports"),
        ("a.s1p", "1 0 0\n", "line 1.*no option line"),
        ("a.s1p", "# GHz S RI R 50\n", "no data"),
        ("a.s1p", "# GHz H RI\n1 0 0\n", "line 1.*'h' is not an option"),
        ("a.s1p", "# GHz S RI R 0\n1 0 0\n", "line 1.*positive"),
        ("a.s1p", "# GHz S RI\n1 0 0\n2 nan 0\n", "line 3.*'nan'"),
        ("a.s1p", "# GHz S RI\n1 0 0\n1 0.5 0\n", "line 3.*also on line 2"),
    ],
)
def test_a_faulty_one_port_gets_its_cause_and_its_line(save, name, content, message):
    with pytest.raises(sl.InputError, match=message):
        sl.read_admittance(save(content, name))
