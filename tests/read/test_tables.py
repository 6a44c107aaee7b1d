import csv

import pytest

from fastfunc.errors import DataError, UsageError
from fastfunc.read.options import ReadOptions
from fastfunc.read.reading import list_fields, read
from tests.read.helpers import collect, column, parse

CLEAN = "id,user name,city\n007,José,NA\n7,,Köln\n8,Zoë,Paris\n"
ROWS = [(b"007", "José".encode(), b"NA"), (b"7", None, "Köln".encode())]
ROWS += [(b"8", "Zoë".encode(), b"Paris")]
SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "stray byte": CLEAN.encode().replace("ë".encode(), b"\xeb"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";"),
    "excel text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "sep line": "sep=:\n" + CLEAN.replace(",", ":"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "spaces": CLEAN.replace(",", " , "),
    "empty rows": "\n" + CLEAN.replace("\n7", '\n\n,,\n  \n"","",""\n7') + ",,\n",
    "title": "Users, by city\n\n" + CLEAN,
    "padded title": "Users,,\nExported,today,\n,,\n" + CLEAN,
    "title like a field": "City\n" + CLEAN,
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "other case": CLEAN.replace("id,user name", " ID ,User_Name"),
    "comments": "# id, user name, city\n#\n# from the users' table\n" + CLEAN,
    "many comments": "## note\n" * 500 + "#" + CLEAN,
    "a rule": CLEAN.replace("\n0", "\n--,---------,----\n0"),
    "types": CLEAN.replace("\n0", "\nint,string,string\n0"),
    "markdown": "Users\n\n"
    + "".join(f"| {line.replace(',', ' | ')} |\n" for line in CLEAN.splitlines()).replace(
        "|\n| 0", "|\n|:--|-|--:|\n| 0"
    ),
    "aligned": ' id  "user name"  city\n007  José   NA\n  7  ""\t      Köln\n  8  Zoë  Paris \n',
    "break in the header": CLEAN.replace("user name", '"user\nname"'),
}


@pytest.mark.parametrize("fields", [(), ("id", "user name", "city")])
@pytest.mark.parametrize("how", SAVED)
def test_a_table_as_people_save_it(how, fields):
    result = parse(SAVED[how], *fields)
    assert (result.rows, result.skipped) == (ROWS, [])
    assert parse(SAVED[how], *fields, step=1 + len(SAVED[how]) // 500 * 100) == result


def test_names_come_back_as_the_file_spells_them():
    assert parse("User,n\na,1\n", "USER", "user").names == ("User", "User")
    assert column("a,A\n1,2\n", "A") == [b"2"]
    with pytest.raises(UsageError, match="more than one field"):
        parse("a,a\n1,2\n", "a")


@pytest.mark.parametrize("table", ["id,role\n1,user\n2,admin\n", "role\nadmin\nuser\nadmin\n"])
def test_a_value_is_not_taken_for_a_header(table):
    with pytest.raises(UsageError, match=r"no field 'user'.*role"):
        parse(table, "user", name="roles.csv")


def test_quotes():
    table = 'a,b\n"x,""y""\r\nz",1\n5" disk,2\n"Hi" she said,3\n"open,4\nlast,"5"\n'
    result = parse(table, "a")
    assert [row[0] for row in result.rows] == [b'x,"y"\nz', b'5" disk', b'"Hi" she said', b"last"]
    assert result.skipped == [(6, "a quote is never closed")]


def test_ragged_rows_and_joined_files():
    result = parse("a,b\n1,2\n3\n4,5,6\n7,8,,\n\ufeffa,b\n9,0\n", "a")
    assert result.rows == [(b"1",), (b"7",), (b"9",)]
    assert [(line, why.split()[0]) for line, why in result.skipped] == [
        (3, "fewer"),
        (4, "more"),
        (6, "the"),
    ]


@pytest.mark.parametrize("name", ["user", "word"])
def test_one_column(name):
    assert column(f'{name}\nLee, Ann\n\n"b"\n{name}\n', name) == [b"Lee, Ann", b"b", name.encode()]


def test_a_column_called_word_under_a_title():
    assert column("Word list\n\nword,n\nThe,3\nof,2\n", "word") == [b"The", b"of"]


def test_missing_cells():
    assert column(CLEAN, "city", na=["NA", "Paris"]) == [None, "Köln".encode(), None]


def test_stated_encodings():
    assert column("k,n\n表,1\n".encode("cp932"), "k", encoding="cp932", step=1) == ["表".encode()]
    assert column(b"k\n\xe9\n\xc3\xa9\n", "k", encoding="utf-8") == [b"\xe9", b"\xc3\xa9"]
    assert "Windows-1252" in parse(SAVED["cp1252"], "city").notes.pop()


def test_no_rows_is_no_error():
    assert parse(b"", "a").rows == parse(b"\n \n", "a").rows == []
    assert parse("A,b", "a").names == ("A",)
    with pytest.raises(UsageError, match="Its fields are: A, b"):
        parse("A,b", "c")


def test_weights():
    result = parse("k,w\na,2\nb,2.0\nc,1e3\nd,-1\ne,0.5\nf,\ng,x\nh,0\n", "k", weight="w")
    assert result.rows == [(b"a", 2), (b"b", 2), (b"c", 1000), (b"h", 0)]
    assert [why for _, why in result.skipped] == [
        "the weight '-1' is negative",
        "the weight '0.5' is not a whole number",
        "the weight is missing",
        "the weight 'x' is not a number",
    ]


@pytest.mark.parametrize("weight", ["1,000", "1.000", "1 234", "1\u202f234", "1.234.567", "1'234"])
def test_a_thousands_separator_is_not_guessed(weight):
    with pytest.raises(DataError, match=r"line 3: .* thousands separator"):
        parse(f"k;w\na;1\nb;{weight}\n", "k", weight="w")


def test_the_real_tables(shared_data):
    with open(shared_data / "otu_counts.csv") as file:
        _, *rows = csv.reader(file)
    result = collect(read(shared_data / "otu_counts.csv", ReadOptions(counts=True)))
    assert result.rows == [(row[0].encode(), list(map(int, row[1:]))) for row in rows]

    with open(shared_data / "flights.csv") as file:
        header, *rows = csv.reader(file)
    assert list_fields(shared_data / "flights.csv") == tuple(header)
    result = collect(read(shared_data / "flights.csv", ReadOptions()))
    assert result.rows == [tuple(map(str.encode, row)) for row in rows]


def test_counts_as_r_writes_them():
    table = '"a"\t"b"\t"c"\n"x"\t1\t2\t3\n"y"\t4\t5\t6\n'
    assert parse(table, counts=True).rows == [(b"x", [1, 2, 3]), (b"y", [4, 5, 6])]


def test_rows_that_start_with_a_time_are_not_syslog():
    table = "time, server\n" + "2024-01-05 10:00:00, web\n" * 3
    assert parse(table).names == ("time", "server")
    with pytest.raises(UsageError, match="Its fields are: time, server"):
        parse(table, "host")


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ("Who,,,What\na,b,c,d\n1,2,3,4\n", ("a", "b", "c", "d")),
        (",n\nx,1\ny,2\n", ("column 1", "n")),
        ("a,,c\nx,y,z\nx,y,z\n", ("a", "column 2", "c")),
    ],
)
def test_headers_with_gaps(table, names):
    assert parse(table).names == names


@pytest.mark.parametrize(
    ("table", "values"),
    [
        ('"v" "n"\n"1" "a b" 2\n"2" "c" 3\n', ["a b", "c"]),
        ("v\tn\n1\ta\t2\n2\tc\t3\n", ["a", "c"]),
        ('"v"\n"1" "a"\n"2" "a"\n', ["a", "a"]),
        ("n v\n1 a\n2 c\n", ["a", "c"]),
        ("# colours\nv\n#fff\n#000\n", ["#fff", "#000"]),
        ("v,n\n-,-\na,1\n".replace("n\n", "number\n", 1), ["-", "a"]),
        ("v,n\nann,NA\nbo,1\ncy,2\n", ["ann", "bo", "cy"]),
        ('v,n\n" of",1\n"of" ,2\n of ,3\n" ",4\n', [" of", "of", "of", " "]),
        ('v,n\n"a\\", b",1\n"ends \\"",2\n"C:\\",3\n', ['a", b', 'ends "', "C:\\"]),
        ('n\tv\n1\t"a\n2\tb"\n3\t"c\nd"\n4\t"e\n', ['"a', 'b"', "c\nd", '"e']),
    ],
)
def test_tables_of_other_makers(table, values):
    for step in (None, 1) if "1\ta" not in table and '"1" "a"' not in table else (None,):
        result = parse(table, "v", step=step)
        assert (result.rows, result.skipped) == ([(own.encode(),) for own in values], [])


def test_a_row_that_may_be_units_is_named():
    result = parse("v,w,length\ntree,kind,furlongs\noak,x,3\nash,y,4\n", "v")
    assert len(result.rows) == 3 and "may be of units" in result.notes.pop()


def test_prose_is_no_table():
    text = "the word of\nmouth is worth\nmore than gold\n"
    assert len(column(text, "word")) == 9
    assert column("word n\nThe 3\nof 2\n", "word") == [b"The", b"of"]


def test_no_header():
    assert column("a;1\nb;2\n", "column 2", no_header=True) == [b"1", b"2"]
    assert column("a 1\nb 2\n", "Column_1", no_header=True) == [b"a", b"b"]
