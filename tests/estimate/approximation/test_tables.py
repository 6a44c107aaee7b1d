import shutil
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from fastfunc import best_polynomial
from fastfunc.estimate.approximation import cache, generate, singular, tables
from fastfunc.estimate.approximation.rows import parse_row, row_lines
from tests.support import reference


def forget():
    tables.power_coefficients.cache_clear()
    tables.exact_coefficients.cache_clear()


@pytest.fixture(autouse=True)
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTFUNC_CACHE_DIR", str(tmp_path / "cache"))
    forget()
    return tmp_path / "cache"


def shipped_lines(alpha):
    with (tables.tables_folder() / tables.table_name(alpha)).open() as file:
        return list(row_lines(file))


@pytest.mark.parametrize(
    "case", reference("remez")["cases"], ids=lambda case: f"{case['alpha']}-{case['degree']}"
)
def test_coefficients_match_sollya(case):
    degree, expected = case["degree"], [Fraction(g) for g in case["coefficients"]]
    if case["alpha"] is None:
        exact, matrix = tables.exact_coefficients(None, degree), tables.entropy_coefficients()
    else:
        alpha = float(case["alpha"])
        exact = tables.exact_coefficients(alpha, degree)
        matrix = tables.power_coefficients(alpha)
    assert all(abs(a - b) <= abs(b) / 10**34 for a, b in zip(exact, expected, strict=True))
    assert matrix.shape == (23, 23) and matrix.flags.c_contiguous
    if degree in (tables.KERNEL_DEGREES if case["alpha"] is None else tables.POWER_DEGREES):
        assert matrix[degree].tolist() == [float(g) for g in expected] + [0] * (22 - degree)


def test_degree_200_keeps_30_digits():
    g = tables.exact_coefficients(None, 200)
    # The error peaks at both ends, where −x ln x is 0, and with opposite signs.
    assert abs(sum(g) + g[0]) < g[0] / 10**32
    assert float(2 * 200**2 * g[0]) == pytest.approx(0.4538, abs=1e-4)


@pytest.mark.parametrize(
    "alpha", [0.637, 1e-3, 1e-9, 1 - 2e-6, 1 + 2e-6, 2 - 1e-12, 2 + 1e-12, 2.9999]
)
def test_other_orders_agree_with_the_general_exchange(alpha):
    best = best_polynomial(lambda x: x**alpha, 9, digits=25)
    matrix = tables.power_coefficients(alpha)
    assert matrix[9, :10].tolist() == [float(g) for g in best.coefficients]
    assert np.all(np.diag(matrix)[7:] != 0)


@pytest.mark.parametrize("alpha", [5e-324, 1e-30, 1 + 2**-52, 3 - 2**-51])
@pytest.mark.parametrize("degree", [0, 1, 2, 22])
def test_the_most_extreme_orders_equioscillate(alpha, degree):
    target = singular.Target(alpha)
    assert generate.row_fault(target, degree, singular.best_row(target, degree).line()) is None


@pytest.mark.parametrize("alpha", [0, 1, 2.0, 3.5, -0.5, np.nan, np.inf])
def test_orders_with_no_approximation_are_refused(alpha):
    with pytest.raises(ValueError, match="alpha"):
        tables.power_coefficients(alpha)


def test_tabulated_and_cached_orders_load_without_mpmath():
    tables.power_coefficients(0.637)
    program = (
        "import sys; from fastfunc.estimate.approximation.tables import *; entropy_coefficients();"
        "exact_coefficients(None, 60); [power_coefficients(a) for a in (*ORDERS, 0.637)];"
        "assert 'mpmath' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: b"",
        lambda text: text[:-9],
        lambda text: text[:-5] + b"0000\n",
        lambda text: b"\xff",
    ],
)
def test_a_damaged_cache_file_is_replaced(cache_folder, damage):
    expected = tables.exact_coefficients(0.637, 5)
    (path,) = cache_folder.iterdir()
    intact = path.read_bytes()
    path.write_bytes(damage(intact))
    forget()
    assert tables.exact_coefficients(0.637, 5) == expected
    assert path.read_bytes() == intact


def test_one_orders_file_cannot_stand_in_for_anothers(cache_folder):
    tables.exact_coefficients(0.637, 5)
    (path,) = cache_folder.iterdir()
    other = shutil.copy(path, path.with_name(path.name.replace("0.637", "0.638")))
    assert cache.load(path.name) and cache.load(other.name) is None


def test_works_with_no_cache_folder(cache_folder):
    cache_folder.write_text("a file is in the way")
    assert tables.exact_coefficients(0.5, 1) == [Fraction(1, 8), 1]


def test_racing_processes_agree(cache_folder):
    program = f"from {tables.__name__} import *; print(power_coefficients(0.41).tolist())"
    command = [sys.executable, "-c", program]
    racers = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    outputs = {racer.communicate()[0].strip() for racer in racers}
    assert outputs == {str(tables.power_coefficients(0.41).tolist())}
    assert len(list(cache_folder.iterdir())) == 1


def test_a_cut_table_is_reported(tmp_path, monkeypatch):
    (tmp_path / "power_0.5.txt").write_text("".join(shipped_lines(0.5))[:-9])
    monkeypatch.setattr(tables, "tables_folder", lambda: tmp_path)
    with pytest.raises(ValueError, match=r"power_0\.5\.txt.*`fastfunc tables`"):
        tables.power_coefficients(0.5)


def test_shipped_rows_are_the_best_approximations():
    rows = [(None, degree) for degree in (*range(23), 61, 200)]
    rows += [(alpha, 7 + i % 16) for i, alpha in enumerate(tables.ORDERS)]
    for alpha, degree in rows:
        line = shipped_lines(alpha)[degree - tables.tabulated_degrees(alpha).start]
        assert generate.row_fault(singular.Target(alpha), degree, line) is None


def test_every_shipped_row_has_its_error_at_both_ends():
    for alpha in generate.TABLES:
        rows = list(map(parse_row, shipped_lines(alpha)))
        assert [row.degree for row in rows] == list(tables.tabulated_degrees(alpha))
        for row in rows[1:]:
            at_zero = sum(row.series[::2]) - sum(row.series[1::2])
            at_one = sum(row.series) - (0 if alpha is None else 10**row.places)
            assert all(abs(abs(end) - row.error) <= row.degree + 1 for end in (at_zero, at_one))


def test_the_square_root_tends_to_bernsteins_constant():
    error = tables.exact_coefficients(0.5, 60)[0]
    assert float(120 * error) == pytest.approx(0.280169, abs=2e-5)


@pytest.fixture
def small_tables(cli, tmp_path, monkeypatch):
    """The command's own output, for a few of the rows."""
    monkeypatch.setattr(generate, "TABLES", (None, 0.5))
    monkeypatch.setattr(tables, "ENTROPY_DEGREES", range(6))
    monkeypatch.setattr(tables, "POWER_DEGREES", range(1, 9))
    (tmp_path / "model.json").write_text("{}")
    assert cli("tables", "--folder", tmp_path).status == 0
    return tmp_path


def test_regenerating_repeats_the_shipped_tables_and_spares_other_files(cli, small_tables):
    assert (small_tables / "model.json").read_text() == "{}"
    for name in ("entropy.txt", "power_0.5.txt"):
        text = (small_tables / name).read_text()
        assert text.startswith("# Generated")
        assert (tables.tables_folder() / name).read_text().startswith(text)
    outcome = cli("tables", "--check", "--folder", small_tables)
    assert outcome.status == 0 and "14 approximations" in outcome.out


@pytest.mark.parametrize("field", range(9))
@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_the_check_finds_a_wrong_digit(cli, small_tables, field, place):
    path = small_tables / "entropy.txt"
    *others, last = path.read_text().splitlines()
    fields = [list(number) for number in last.split()]
    at = max(int(place * (len(fields[field]) - 1)), fields[field][0] == "-")
    fields[field][at] = str((int(fields[field][at]) + 1) % 10)
    path.write_text("\n".join([*others, " ".join(map("".join, fields)), ""]))
    outcome = cli("tables", "--check", "--folder", small_tables)
    assert outcome.status == 1 and "entropy.txt: degree 5" in outcome.err


def test_the_check_finds_missing_rows_and_files(cli, small_tables):
    (small_tables / "entropy.txt").write_text("")
    (small_tables / "power_0.5.txt").unlink()
    outcome = cli("tables", "--check", "--folder", small_tables)
    assert outcome.status == 1 and "0 rows" in outcome.err and "power_0.5.txt" in outcome.err
