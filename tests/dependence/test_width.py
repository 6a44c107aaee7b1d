"""The limit on the columns whose pairs are compared."""

import numpy as np
import pytest
import scipy.sparse

import fastfunc as ff
from fastfunc.dependence import all_pairs as matrix
from fastfunc.run import pairs as column_pairs


@pytest.mark.parametrize("function", [ff.mutual_information_matrix, ff.chow_liu])
def test_functions_refuse_a_wide_table(function):
    for table in (np.zeros((2, 10_001)), [[0] * 10_001], scipy.sparse.coo_array((10**6, 10**6))):
        with pytest.raises(ValueError, match="limit for comparing every pair is 10,000"):
            function(table)


@pytest.mark.parametrize("command", ["mi", "tree"])
def test_commands_refuse_at_the_header(cli, tmp_path, monkeypatch, command):
    for module in (matrix, column_pairs):
        monkeypatch.setattr(module, "MOST_COLUMNS", 2)
    (path := tmp_path / "wide.csv").write_text("a,b,c\n1,2,3\n")
    status, _, err = cli(command, path)
    assert status == 1 and "has 3 fields, and the limit is 2: choose some with --columns" in err
    assert cli(command, path, "--columns", "a,b,c").status == 2
    assert cli(command, path, "--columns", "a,b").status == 0
    assert cli(command, path, "--weight", "c").status == 0
