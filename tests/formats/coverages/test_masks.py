import numpy as np
import pytest

from cellsurrogate.base.errors import InputError
from cellsurrogate.formats.coverages.masks import read_mask, read_shape


def test_a_mask_is_read_as_a_spreadsheet_saves_it(tmp_path):
    text = "My mask\n\nName;Max gain (dBi);V;U;Min gain [dBi]\nA;;0;0,1;19,5\nB;-3,5;0,25;-0,3;\n"
    (tmp_path / "mask.csv").write_text(text, encoding="utf-16")
    np.testing.assert_array_equal(
        read_mask(tmp_path / "mask.csv"), [[0.1, -0.3], [0, 0.25], [19.5, np.nan], [np.nan, -3.5]]
    )


def test_a_labelled_last_row_without_an_upper_limit_is_kept(tmp_path):
    (tmp_path / "mask.csv").write_text("name,u,v,min_gain_dbi,max_gain_dbi\nA,0,0,1,2\nB,0.1,0,1,2\nC,0.2,0,3,\n")
    assert read_mask(tmp_path / "mask.csv")[2].tolist() == [1, 1, 3]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_mask, "u,v,min_gain_dbi,upper\n0,0,1,2\n", "unknown column 'upper'"),
        (read_mask, "u,v,min_gain_dbi,max_gain_dbi\n0,0,1,2\n0,0.1,3,2\n", "line 3: min_gain_dbi is above"),
        (read_shape, "theta_deg,level_db\n5,0\n9,-1\n5,-2\n", "line 4: this angle already has another level"),
        (read_shape, "5,0\n9,-1\n", "no column is named theta_deg"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(tmp_path, reader, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        reader(tmp_path / "table.csv")
