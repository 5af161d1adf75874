"""Names stay text, and numbers stay numbers."""

import pytest

from jaxfasc.io.table_writer import write_table


@pytest.mark.parametrize(
    ("cell", "written"),
    [
        *((f"{sign}1", f"'{sign}1") for sign in "=+-@"),
        ("\t=1", "'=1"),
        ("a;=1", '"a,=1"'),
        ("a=1", "a=1"),
        (-1.5, "-1.5"),
        (None, ""),
    ],
)
def test_no_cell_or_header_is_a_formula(tmp_path, cell, written):
    write_table(tmp_path / "table.csv", [[cell, "x"], [cell, 1]])
    assert (tmp_path / "table.csv").read_text() == f"{written},x\n{written},1\n"
