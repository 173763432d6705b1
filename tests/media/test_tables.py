import numpy as np
import pytest

from motionseg.errors import InputError
from motionseg.media.tables import read_table
from motionseg.options.subspaces import TableOptions

VALUES = [1.5, -0.25, 1234.5, 3.0, -7.125]
CLEAN = "time,value\n0,1.5\n0.5,-0.25\n1,1234.5\n1.5,3\n2,-7.125\n"
ALONE = "1.5\n-0.25\n1234.5\n3\n-7.125\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "signal.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, TableOptions(**options))

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        GERMAN,
        CLEAN.partition("\n")[2],
        GERMAN.partition("\n")[2],
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", "|"),
        GERMAN.replace(";", " "),
        GERMAN.replace(";", "\t"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace("\n", ",\n") + ",,\n",
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        GERMAN.replace("1234,5", "1.234,5"),
        CLEAN.replace("value\n", "value\ns,V\n"),
        CLEAN.replace("value\n", "value\n-,-\n"),
        '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
        '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
        "Run 7, channel 2\nRate,256\n2024\n\n" + CLEAN,
        "Messung 3;\n;\n" + GERMAN,
        "sep=;\n" + GERMAN,
        "# saved by a logger\n# " + CLEAN,
        f"```csv\n{CLEAN}```\n",
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        GERMAN.replace("value", "Höhe").encode("cp1252"),
    ],
)
def test_every_spelling_gives_the_same_table(read, content):
    table = read(content)
    assert table.samples.tolist() == VALUES
    assert table.times == ["0", "0.5", "1", "1.5", "2"]


@pytest.mark.parametrize(
    "content",
    [
        ALONE,
        "value\n" + ALONE,
        ALONE.replace(".", ","),
        "Test run, day 2\n\nvalue\n" + ALONE.replace(".", ","),
        'A title\n""\nvalue\n' + ALONE,
        ALONE.strip().replace("\n", ","),
        ALONE.replace("\n", " "),
    ],
)
def test_a_signal_alone(read, content):
    table = read(content)
    assert (table.samples.tolist(), table.times) == (VALUES, None)


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "#N/A"])
@pytest.mark.parametrize("row", [0, 2])
def test_gaps_keep_their_rows(read, gap, row):
    expected = np.where(np.arange(5) == row, np.nan, VALUES)
    for text in (
        CLEAN.replace(f",{VALUES[row]}", f",{gap}"),
        ALONE.replace(str(VALUES[row]), gap or '""'),
    ):
        np.testing.assert_array_equal(read(text).samples, expected)


@pytest.mark.parametrize("stamp", ["{}", "2024-03-01T12:00:{:02d}"])
def test_rows_missing_from_steady_times_are_gaps(read, stamp):
    kept = [i for i in range(40) if not 10 <= i < 13]
    table = read("".join(f"{stamp.format(i)},{(-1) ** i}.5\n" for i in kept))
    assert table.positions.tolist() == kept


def test_uneven_times_are_not_gaps(read):
    assert read("0,1.5\n1,0.5\n1.7,2.5\n4,1\n").positions.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1234.5", "12o4"), "row 4, column 2: '12o4' is not a number"),
        ("\n" + CLEAN.replace(",1.5", ",high"), "row 3, column 2: 'high' is not a number"),
        (ALONE.replace("1.5", "1.5x"), "row 1, column 1: '1.5x' is not a number"),
        ("value\n" + ALONE.replace("1.5", "#DIV/0!"), "row 2, column 1: '#DIV/0!'"),
        (CLEAN.replace(",3", ",inf"), "row 5, column 2: 'inf' is not a number"),
        (CLEAN.replace(",3", ",3,2"), "row 5, column 3: '2' is beyond"),
        (GERMAN.replace(";3", ";3.5"), "row 5, column 2: '3.5' has the wrong decimal mark"),
        ("4,5\n1,25\n3,75\n", "row 1, column 1: '4,5' may be one number or two"),
        ("t;x\n1;1,234\n2;1,100\n3;2,500\n", "row 2, column 2: '1,234' is ambiguous"),
        ("a,b\n1.5,2\n0.5,1\n2.5,3\n", r"--column, one of 1 \('a'\), 2 \('b'\)"),
        (CLEAN + "Total,1231.625\n", "row 7, column 1: 'Total' is not a number"),
        ("12:00,1.5\n12:01,0.5\nTotal,2.0\n", "row 3, column 1: 'Total' is not a time"),
        (b"GIF89a\x01\x00\x01", "not a CSV"),
        ("time,value\n0,\n1,\n", "times but no signal"),
        ("time,value\n", "no column of numbers"),
        ("", "no column of numbers"),
        (b"PK\x03\x04\x00\x00", "not a CSV"),
        (b"\x93NUMPY\x01", "cannot read the array"),
    ],
)
def test_trouble_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=f"signal.csv: .*{message}"):
        read(content)


def test_options_settle_what_is_ambiguous(read):
    assert read("4,5\n1,25\n", decimal="comma").samples.tolist() == [4.5, 1.25]
    assert read("4,5\n1,25\n", decimal="point", column=2).samples.tolist() == [5, 25]
    assert read("a,b\n1.5,2\n0.5,1\n", column="A").samples.tolist() == [1.5, 0.5]


@pytest.mark.parametrize(
    "array",
    [VALUES, [VALUES], np.float32(VALUES)[:, None], np.c_[range(5), VALUES], [range(5), VALUES]],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "signal.npy", array)
    assert read_table(tmp_path / "signal.npy").samples.tolist() == VALUES


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "signal.npy", np.array([{}], object))
    with pytest.raises(InputError, match="cannot read the array"):
        read_table(tmp_path / "signal.npy")
