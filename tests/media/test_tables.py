import re
from datetime import datetime, timedelta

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


def timed(read, times):
    return read("t,x\n" + "".join(f"{time:.4f},{i % 7}.5\n" for i, time in enumerate(times)))


def test_jitter_and_a_coarse_clock_pass_for_even_times(read):
    rows, noise = np.arange(2000), np.random.default_rng(0).uniform(-1, 1, 2000)
    for times in (rows + 0.35 * noise, np.cumsum(1 + 0.3 * noise), np.floor(rows / 3)):
        assert timed(read, times).positions.tolist() == rows.tolist()


def test_rows_that_are_often_missing_keep_their_true_places(read):
    weekdays = [day for day in range(70) if day % 7 < 5]
    assert timed(read, weekdays).positions.tolist() == weekdays


@pytest.mark.parametrize(
    "times",
    [
        np.cumsum(np.random.default_rng(0).exponential(1, 300)),
        np.r_[0:150, 150:360:1.4],  # the rate changes
        np.r_[0:150, 90_000.5:90_150],
        np.random.default_rng(0).permutation(300),
    ],
)
def test_uneven_times_are_refused(read, times):
    with pytest.raises(InputError, match="times are uneven"):
        timed(read, times)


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


COUNTS = [(37 * i) % 1000 + 100 for i in range(300)]
LOG = "t,adc\n" + "".join(f"{i},{count}\n" for i, count in enumerate(COUNTS))


@pytest.mark.parametrize("header", ["t,adc\n", "t, adc\n", "# t,adc\n", ""])
def test_whole_numbers_in_two_columns_survive_a_cut_and_a_leading_zero(read, header):
    log = LOG.replace("t,adc\n", header)
    for end in ("3", "300", "300,"):
        table = read(log + end)
        np.testing.assert_array_equal(table.samples, [*COUNTS, np.nan])
        assert table.positions.tolist() == list(range(301))
    for row in (1, 298):
        table = read(log.replace(f"\n{row},{COUNTS[row]}\n", f"\n{row},098\n"))
        assert table.samples.tolist() == [*COUNTS[:row], 98, *COUNTS[row + 1 :]]


def test_a_thousands_separator_among_commas_is_refused(read):
    with pytest.raises(InputError, match="row 202, column 3: '098' is beyond"):
        read(LOG.replace(f"\n200,{COUNTS[200]}\n", "\n200,1,098\n"))


@pytest.mark.parametrize("missing", [(), (40, 41, 42), (31,), (60,)])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("start", "removed"),
    [
        ("2024-01-01", "[-]"),
        ("2024-01-01", "^20|-"),
        ("2024-01", "[-]"),
        ("2024-01-01T22:30", "[-:T]"),
        ("2024-01-01T22:30:00", "[-:]"),
        ("2024-01-01T09:10", ".*T|:"),
        ("2024-01-01T09:10", ".*T0?|:"),
        ("2024-01-01T22:30", ".*T|:"),
        ("2024-01-01T09:00:10", ".*T|:"),
        ("2024-01-01T09:00:10", ".*T"),
    ],
)
def test_packed_times_give_the_rows_of_iso_dates(read, start, removed, direction, missing):
    kept = np.setdiff1d(np.arange(128), missing)[::direction]
    stamps = [str(np.datetime64(start) + i) for i in kept]
    for times in (stamps, [re.sub(removed, "", stamp) for stamp in stamps]):
        table = read("time,x\n" + "".join(f"{time},{i % 7}.5\n" for i, time in enumerate(times)))
        assert table.positions.tolist() == np.abs(kept - kept[0]).tolist()
        assert (table.times, list(table.warnings)) == (times, [])


@pytest.mark.parametrize(
    ("names", "spelling"),
    [
        ("date,time", "%Y-%m-%d,%H:%M:%S"),
        ("day,clock", "%d.%m.%Y,%H:%M"),
        ("date,time", "%Y%m%d,%H%M"),
        ("when", "%d/%m/%Y %H:%M"),
        ("when", "%-m/%-d/%y %-I:%M %p"),
        ("when", "%Y/%m/%d %-H:%M"),
        ("when", "%-H:%M"),
    ],
)
def test_gaps_are_found_however_the_times_are_spelled(read, names, spelling):
    kept = [i for i in range(300) if not 40 <= i < 49]
    times = [f"{datetime(2024, 2, 28, 9) + i * timedelta(minutes=15):{spelling}}" for i in kept]
    table = read(f"{names},x\n" + "".join(f"{time},{i % 7}.5\n" for i, time in enumerate(times)))
    assert (table.positions.tolist(), list(table.warnings)) == (kept, [])
    assert table.times == [time.replace(",", " ") for time in times]


@pytest.mark.parametrize("blank", [0, 5, 38])
def test_an_empty_time_does_not_hide_the_gaps(read, blank):
    kept = [i for i in range(43) if not 10 <= i < 14]
    rows = (f"{'' if row == blank else i},{i % 7}.5\n" for row, i in enumerate(kept))
    table = read("t,x\n" + "".join(rows))
    assert table.positions.tolist() == kept


def test_a_day_that_repeats_is_no_clock(read):
    kept = [i for i in range(50) if not 10 <= i < 14]
    table = read("date,time,x\n" + "".join(f"45292,09:{i:02},{i % 7}.5\n" for i in kept))
    assert table.positions.tolist() == kept
    table = read("date,x\n" + "".join(f"2024-01-01,{i % 7}.5\n" for i in kept))
    assert "evenly spaced" in table.warnings[0]


def test_times_that_cannot_be_read_count_as_even_and_say_so(read):
    table = read("when,x\n" + "".join(f"{day} Mai 2024,{day % 7}.5\n" for day in range(1, 30)))
    assert "evenly spaced" in table.warnings[0]


def test_a_failed_first_value_that_passes_for_a_header_is_named(read):
    values = "".join(f"{i % 7}.5\n" for i in range(30))
    assert "'ERR'" in read("ERR\n" + values).warnings[0]
    assert not read("volts\n" + values).warnings


def test_times_whose_readings_disagree_count_as_even_and_say_so(read):
    times = [*range(1030, 1058), *range(1103, 1130)]  # 45 counts are missing, or 5 minutes
    table = read("t,x\n" + "".join(f"{time},{time % 7}.5\n" for time in times))
    assert table.positions.tolist() == list(range(len(times)))
    assert "evenly spaced" in table.warnings[0]


@pytest.mark.parametrize("step", [1, -100])
def test_nanoseconds_are_copied_and_their_gaps_found(read, tmp_path, step):
    kept = [i for i in range(40) if i != 10]
    times = [1_700_000_000_000_000_000 + step * i for i in kept]
    np.save(tmp_path / "a.npy", np.c_[times, np.remainder(kept, 7)])
    text = "time,x\n" + "".join(f"{time},{time % 7}.5\n" for time in times)
    for table in (read(text), read_table(tmp_path / "a.npy", TableOptions(column="2"))):
        assert (table.times, table.positions.tolist()) == (list(map(str, times)), kept)
    assert read("t,x\n0.50,1\n1.0,3\n1.5e0,2\n").times == ["0.50", "1.0", "1.5e0"]


@pytest.mark.parametrize("cells", ["ERR\nERR", "ERR", "open\nopen", "Error 5\nOVERLOAD"])
def test_failed_first_values_are_no_title(read, cells):
    with pytest.raises(InputError, match=r"row 2, column 1: .* is not a number"):
        read(f"value\n{cells}\n{ALONE}")


def test_a_header_of_several_rows_over_one_column_is_reported(read):
    assert not read("value\n" + ALONE).warnings
    assert "rows up to 2, 'open'" in read("value\nopen\n" + ALONE).warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        '"a" "b"\n"1" 1.5 2\n"2" 0.5 1\n"3" 2.5 3\n',
        "a\tb\nMon\t1.5\t2\nTue\t0.5\t1\nWed\t2.5\t3\n",
        '"a","b"\n"1",1.5,2\n"2",0.5,1\n"3",2.5,3\n',
        '"b"\n"1" 2\n"2" 1\n"3" 3\n',
        "# a,b\n1.5,2\n0.5,1\n2.5,3\n",
        "# a,b\n7,2\n4,1\n5,3\n",
        "# a,b\n1.5 2\n0.5 1\n2.5 3\n",
        "# Run 7\n# a b\n1.5 2\n0.5 1\n2.5 3\n",
        "# b\n2\n1\n3\n",
    ],
)
def test_the_headers_of_r_and_numpy(read, content):
    assert read(content, column="b").samples.tolist() == [2, 1, 3]
