import pytest

from minifleet.errors import BadInput
from minifleet.files.table import read_table


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2\n-3,4e-1\n",
        "1,5;2\r\n-3;0,4\r\n",
        "1.5\t2\t\n\n-3\t0.4\t",
        'sep=,\n"1,5",2,,\n-3,"0,4",,\n,,,\n',
        "1,5 2\n-3  0,4 \n",
        "1.5, 2\n-3, 0.4\n",
        "# x y\n1.5  2\n-3 0.4\n",
    ],
)
def test_any_separator_and_decimal_mark_gives_the_same_numbers(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    assert [row.numbers() for row in read_table(tmp_path / "table.csv")] == [[1.5, 2], [-3, 0.4]]


@pytest.mark.parametrize("cell", ["nan", "1.234,5", "1_0", "two"])
def test_a_cell_that_is_no_number_is_named_with_its_line(tmp_path, cell):
    (tmp_path / "table.csv").write_text(f"1;2\n\n3;{cell}\n")
    with pytest.raises(BadInput, match=f"table.csv:3: '{cell}' in column 2"):
        read_table(tmp_path / "table.csv")[1].numbers()


def test_a_spreadsheets_error_is_not_taken_for_a_comment(tmp_path):
    (tmp_path / "table.csv").write_text("#x,y\n#REF!,2\n")
    assert [row.cells for row in read_table(tmp_path / "table.csv")] == [["#REF!", "2"]]
