import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sweep_files import write

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.text.numerals import complex_number
from cellsurrogate.formats.text.table import read_table, read_tables

ROWS = [[1.5, -20], [1234.25, 0.003], [3, 4]]


def numbers(table):
    return np.column_stack([table.numbers(index) for index in range(len(table.columns))])


@pytest.mark.parametrize(
    "text",
    [
        "a [mm],b\n1.5,-20\n1234.25,0.003\n3,4",
        "sep=;\nSweep 2 of 2024;\n;\na [mm];b\n1,5;-20\n\n1234,25;3,0E-3\n;\n3;4\n",
        "a [mm];b\n1,5;-20\n1.234,25;0,003\n3;4\n",
        'a [mm],b\n"1,5","-20"\n"1234,25","0,003"\n3,4\n',
        'a [mm],b\n1.5,-20\n"1,234.25",0.003\n3,4\n',
        "% Model: cell 7\n% a [mm]   b\n  1.5  −20\n1234.25   3D-3\n3 4\n",
        "a [mm]\tb\t\n1.5\t\t-20\t\n1234.25\t0.003\t\n3\t\t4\t\n",
        "Frequency,11\n,a [mm],b\n,1.5,-20\n,1234.25,0.003\n,3,4\n",
        "a,b\nmm,-\n1.5,-20\n1234.25,0.003\n3,4\nEnd of data\n",
        "a [mm] | b\n---|---\n1.5 | -20\na [mm] | b\n1234.25 | 0.003\n# checked\n3 | 4\n",
        "a [mm]，b\n１．５，－２０\n1234.25，0.003\n3，4\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text):
    table = read_table(write(tmp_path, text))
    assert table.headers == ("a [mm]", "b")
    np.testing.assert_array_equal(numbers(table), ROWS)


@given(
    st.lists(st.tuples(*[st.floats(-1e12, 1e12)] * 3), min_size=2, max_size=8),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), (" ", ","), ("|", ".")]),
    st.booleans(),
)
def test_any_numbers_come_back_exactly(tmp_path, rows, marks, has_header):
    lines = [["x", "y", "z"]] * has_header + [[f"{value:.17e}".replace(".", marks[1]) for value in row] for row in rows]
    table = read_table(write(tmp_path, "".join(marks[0].join(line) + "\n" for line in lines)))
    np.testing.assert_array_equal(numbers(table), rows)
    assert table.headers == (("x", "y", "z") if has_header else ("", "", ""))


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_one_odd_row_deep_in_a_long_table_keeps_its_line(tmp_path, separator, mark):
    lines = [f"{row}{separator}0{mark}25" for row in range(20_000)]
    lines[9_000], lines[17_000] = "", f"17000{separator}oops"
    table = read_table(write(tmp_path, "\n".join([f"a{separator}b", *lines, ""])))
    np.testing.assert_array_equal(table.numbers(0), table.lines - 2)
    assert np.nansum(table.columns[1].numbers) == 0.25 * 19_998
    with pytest.raises(InputError, match="line 17002: 'oops'"):
        table.numbers(1)


def test_a_long_table_keeps_its_columns_of_text(tmp_path):
    table = read_table(write(tmp_path, "a,b,c\n" + '1.5, on ,1+2i\n2.5,"off, hard",3-4i\n' * 300))
    np.testing.assert_array_equal(table.numbers(0), [1.5, 2.5] * 300)
    assert (table.columns[1].texts, table.columns[2].texts) == (("on", "off, hard") * 300, ("1+2i", "3-4i") * 300)


def test_a_workbook_gives_its_visible_sheets_with_their_row_numbers(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Title"], [], [None, "a", "b"], *([None, *row] for row in ROWS)]:
        book.active.append(row)
    hidden = book.create_sheet()
    hidden.append([7, 8, 9])
    hidden.sheet_state = "hidden"
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx")
    assert (table.headers, table.notes, table.lines.tolist()) == (("a", "b"), ("Title",), [4, 5, 6])
    np.testing.assert_array_equal(numbers(table), ROWS)
    (tmp_path / "a.xlsx").write_bytes((tmp_path / "a.xlsx").read_bytes()[:-100])
    with pytest.raises(InputError, match="damaged"):
        read_table(tmp_path / "a.xlsx")


def test_blocks_keep_their_own_headers_and_comments(tmp_path):
    path = write(tmp_path, "#L=1\n#f\ta\n#---\n1\t2\n#L=2\n#f\tb\n#---\n3\t4\n")
    assert [(table.headers, table.notes[0]) for table in read_tables(path)] == [
        (("f", "a"), "#L=1"),
        (("f", "b"), "#L=2"),
    ]
    with pytest.raises(InputError, match="line 8 starts a second table"):
        read_table(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,b,c\n#DIV/0!,2,3\n4,5,6\n7,8,9\n", "line 2: '#DIV/0!' in column 'a'"),
        ("a,b,c\noops,2,3\n4,5,6\n7,8,9\n", "line 2: 'oops'"),
        ("about 1,2,3\n4,5,6\n7,8,9\n", "line 1: 'about 1' in column 1"),
        ("a,b,c\n1,2,3\n4,5,6\n7,x,9\n", "line 4: 'x' in column 'b'"),
        ("a,b,c\n1,2,3\n4,,6\n7,8,9\n", "line 3: column 'b' has no finite value"),
        ("a,b\n1,2\n3,5,4\n5,6\n", "line 3 has 3 cells"),
        ("a b c\n1 2 3\n4 6\n7 8 9\n", "line 3 has 2 cells"),
        ("a\tb\n1,500\t2\n2,500\t3\n", "may group thousands"),
        ("a;b\n1.500;2,25\n2.500;3,5\n", "may group thousands"),
        ("a,b\n1,2.12345\n2,3.12345\n3,4.1", "cut short"),
        ("a,b\n", "no rows"),
    ],
)
def test_a_damaged_or_ambiguous_table_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        numbers(read_table(write(tmp_path, text)))


@pytest.mark.parametrize(
    "text", ["0.6-0.8i", "(0.6-0.8j)", "0.6 - j0.8", "6e-1-8e-1*I", "1∠-53.130102°", "0dB<-53.130102"]
)
def test_complex_numbers_are_read_in_their_usual_spellings(text):
    assert complex_number(text) == pytest.approx(0.6 - 0.8j)
