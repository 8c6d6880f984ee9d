"""Text tables as people save them."""

import csv
import io
import random
from collections import Counter

import pytest

from hh_mpc.errors import InputError

CLEAN = "name,births\nZoë,1200\nBo,-35\nZoë,5\n"
TOTALS = {"Zoë": 1205, "Bo": -35}
BODY = CLEAN.partition("\n")[2]

SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    **{repr(mark): CLEAN.replace(",", mark) for mark in (";", "\t", "|", "\x01", " , ", ",\xa0")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",\n")},
    "no last line end": CLEAN.strip(),
    "ctrl-z": CLEAN + "\x1a",
    "no header": BODY,
    "quoted": '"name","births"\n"Zoë","1,200"\n"Bo","-35"\n"Zoë","5"\n',
    "padded quotes": 'name, births\n "Zoë" , "1,200" \n"Bo" ,-35\nZoë,5\n',
    "header on two lines": 'name,"live\nbirths"\n' + BODY,
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "title": "Births by name\n" + CLEAN,
    "padded title": "Births by name,\n,\n" + CLEAN,
    "title with a comma": "Births, by name\n\n" + CLEAN,
    "title with a year": "Births, 2020\n\n" + CLEAN,
    "title and no header": "Births by name\n\n" + BODY,
    "comments": "# made by hand, today\n" + CLEAN,
    "blank rows": "\nname,births\n\nZoë,1200\n,\n  \nBo,-35\nZoë,5\n,\n\n",
    "footnotes": CLEAN + "\nCounts are rounded, mostly\nSee also a, b and c\n",
    "source with a year": CLEAN + "Source: census, 2020\n",
    "repeated header": "name,births\nZoë,1200\n\ufeffname,births\nBo,-35\nZoë,5\n",
    "decomposed": "name,births\nZoe\u0308,1200\nBo,\u221235\n Zoë\u200b,5\n",
}


@pytest.mark.parametrize("content", SAME_AS_CLEAN.values(), ids=SAME_AS_CLEAN)
def test_reads_as_the_clean_file(totals, content):
    assert totals(content) == TOTALS


def test_summary_names_rows_keys_and_columns(read):
    loaded = read(CLEAN + "nil,0\n")
    assert loaded.summary == (
        "a.csv: 4 rows, 3 distinct keys (1 with a total of 0); "
        "keys in column 'name', values in column 'births'"
    )
    assert loaded.notes == ()
    assert loaded.data.keys.type == "large_string"


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN + ",4\n,5\nx,1\n", "line 5 and elsewhere: skipped 2 rows with an empty key"),
        (CLEAN + "x,\ny,n/a\nz\nw,1\n", "line 5 and elsewhere: skipped 3 rows with an empty value"),
        ("A title\n" + CLEAN, "line 1 ('A title'): skipped 1 row above the table"),
        (CLEAN + "\nThe end\n", "line 6 ('The end'): skipped 1 row below the table"),
        (CLEAN.encode("cp1252"), "line 2 ('Zoë,1200'): not UTF-8, so read as cp1252"),
        (CLEAN + '"x,1\ny",2\n', "line 5: read 1 row with a line break in quotes"),
        ("dest\nMIA\nORD\n", "line 1 ('dest'): taken as a header; give --no-header"),
        ("k,v\nTP53,1\n1-Mar,2\nEGFR,3\n", "key '1-Mar' may be a code that a spreadsheet"),
        ("k,v\nAnn,1\nJosÃ©,2\n", "key 'JosÃ©' looks like UTF-8 that was once read as cp1252"),
        ("a,12x\nb,5\n", "line 1 ('12x'): taken as a header"),
        (CLEAN + "Total,1170\n", "key 'Total' looks like a grand total"),
        ("Utopia,60\na,10\nb,5\nc,15\nd,20\ne,10\n", "key 'Utopia' looks like a grand total"),
    ],
)
def test_nothing_is_dropped_in_silence(read, content, note):
    (only,) = read(content).notes
    assert note in only


def test_an_ordinary_key_named_total_raises_no_warning(read):
    assert read("the,90\ntotal,4\nof,60\nall,3\n").notes == ()


@pytest.mark.parametrize(
    ("content", "words", "options", "expected"),
    [
        ("k,v\na,1\nb,x\n", "line 3: 'x' is not a number", {"skip_bad_rows": True}, {"a": 1}),
        ("k,v\na,1\nb,1,234\nc,0\n", "line 3: 3 cells", {"skip_bad_rows": True}, {"a": 1}),
        ('k,v\na,1\n"b,2\nc,0\n', "line 3: a quoted cell", {"quotes": False}, {"a": 1, '"b': 2}),
        ('"b,2\nc,0\n', "line 1: a quoted cell", {"quotes": False}, {'"b': 2}),
        ('k,v\n"b" c,2\n', "line 2: a quoted cell", {"quotes": False}, {'"b" c': 2}),
        ("land,2020\na,1\n", "line 1: 2020 may be a year", {"header": True}, {"a": 1}),
        ("b,2020\n", "line 1: 2020 may be a year", {"header": False}, {"b": 2020}),
        ("k;v\na;1.234\n", "line 2: '1.234' may mean 1.234 or 1234", {"decimal": ","}, {"a": 1234}),
        ("a,b\nk,v\nc,1\n", "line 2: 'v' is not a number", {"skip_rows": 1}, {"c": 1}),
        ("7\n7\n", "--value 1 to read a vector, or --key 1", {"key": "1"}, {"7": 2}),
        ("a,b,c\nx,y,1\n", "among the columns 1 'a', 2 'b'", {"key": "b", "value": 3}, {"y": 1}),
        ("a 1\nb  2\n", "a word and a number", {"delimiter": "space"}, {"a": 1, "b": 2}),
        ("a=1\nb=2\nc=3\n", "ends in '='", {"delimiter": "="}, {"a": 1, "b": 2, "c": 3}),
        ("k:n\nb:2\nc:3\n", "ends in ':'", {"delimiter": ":"}, {"b": 2, "c": 3}),
        ("a 1,00\nb 2,00\n", "the commas may be", {"delimiter": "space"}, {"a": 1, "b": 2}),
        ("a 1,00\nb 2,50\n", "the commas may be", {"delimiter": ","}, {"b 2": 50}),
        ("club,USD 2020\na,1\n", "USD 2020 may be a year", {"header": True}, {"a": 1}),
        ("a\na\na,1\n", "only some lines", {"delimiter": "none"}, {"a": 2, "a,1": 1}),
        ("k,v\nИван,1\n".encode("cp1251"), "line 2: the enc", {"encoding": "cp1251"}, {"Иван": 1}),
        (f"a,{2**32}\na,1\n", "key 'a' is 4,294,967,297", {"max_value": 2**33}, {"a": 2**32 + 1}),
        ("a,1\n" + "é" * 513 + ",1\n", "line 2: 'éé", {"skip_bad_rows": True}, {"a": 1}),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(
    refusal, totals, content, words, options, expected
):
    message = refusal(content)
    assert message.startswith("a.csv") and words in message
    flag = next(iter(options)).replace("_", "-")
    assert f"--{flag}" in message or f"--no-{flag}" in message
    assert totals(content, **options) == expected


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (CLEAN, {"key": "nom"}, "--key 'nom' is not among the columns 1 'name', 2 'births'"),
        (CLEAN, {"key": "3"}, "--key '3' is not among"),
        (CLEAN, {"key": "name", "value": "1"}, "the same column"),
        ("k,v,v\na,1,2\n", {"key": "k", "value": "v"}, "columns 2 and 3 are both named 'v'"),
        (CLEAN, {"key": "name", "real": True}, "--basis needs a vector"),
        (CLEAN.encode() + b"\xe9,1\n", {}, "line 5: the encoding is unknown or mixed"),
        (CLEAN.encode("utf-16")[:-1], {}, "not valid utf-16"),
        (CLEAN + "a\0,1\n", {}, "line 5: this is not text"),
        (CLEAN + "a,\x1b[2J\n", {}, r"line 5: '\x1b[2J' is not a number"),
    ],
)
def test_refusals(refusal, content, options, words):
    assert words in refusal(content, **options)


def test_columns_by_name_case_and_year(totals):
    content = "Updated,today\n\nState,state,2019,2020\nOhio,OH,1,2\nUtah,UT,3,4\n"
    assert totals(content, key="State", value="2020") == {"Ohio": 2, "Utah": 4}
    assert totals(content, key="state", value="2019") == {"OH": 1, "UT": 3}
    assert totals(CLEAN, key="NAME", value=" Births") == TOTALS


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("dest\nMIA\nORD\n\nMIA\n", {}, {"MIA": 2, "ORD": 1}),
        ("MIA\nORD\nMIA\n", {}, {"MIA": 2, "ORD": 1}),
        ("10.0.0.1\n10.0.0.2\n", {}, {"10.0.0.1": 1, "10.0.0.2": 1}),
        ("Flights in May\n\ndest\nMIA\n", {}, {"MIA": 1}),
        ("sep=,\ndest\nMIA\n", {}, {"MIA": 1}),
        ('who\nLee, A\n"Lee, A"\nBo\nBo\n', {}, {"Lee, A": 2, "Bo": 2}),
        ("full name\nA B\nC D\nE F\n007\n", {}, {"A B": 1, "C D": 1, "E F": 1, "007": 1}),
        ("day,dest\n1,MIA\n2,MIA\n", {"key": "dest"}, {"MIA": 2}),
        ("day,dest\n1,MIA\n2,MIA\n", {"key": "2"}, {"MIA": 2}),
        ("1,ORD\n2,MIA\n", {"key": "2"}, {"ORD": 1, "MIA": 1}),
    ],
)
def test_events(totals, content, options, expected):
    assert totals(content, **options) == expected


@pytest.mark.parametrize(
    "content",
    [
        "name      amount\nAnn Lee    12.50\nBo          3.25\n",
        "a::1\nb::2\nc::3\n",
        "名称，数量\n甲，1\n乙，2\n",
        "   ┌─k─┬─v─┐\n1. │ a │ 1 │\n2. │ b │ 2 │\n   └───┴───┘\n",
    ],
)
def test_a_table_with_an_unusual_delimiter_does_not_pass_for_a_list(refusal, totals, content):
    assert "the lines seem to hold keys and numbers" in refusal(content)
    assert set(totals(content, delimiter="none").values()) == {1}


@pytest.mark.parametrize(
    "keys",
    [
        ["10.0.0.1:443", "10.0.0.2:80", "10.0.0.3:22"],
        ["2001:db8::1", "2001:db9::2", "2001:db7::3"],
        ["10:30", "11:45", "12:00"],
        ["/a?id=1", "/b?id=2", "/c?id=3"],
        ["page=1", "page=2", "page=3"],
        ["Mac OS 10.14", "Mac OS 10.15", "Red Hat 9.1"],
    ],
)
def test_keys_that_end_in_a_number_stay_whole(totals, keys):
    assert totals("\n".join(keys), header=False) == dict.fromkeys(keys, 1)


def test_a_numbered_key_before_a_comma_stays_whole(totals):
    assert totals("Store 1,50\nStore 2,25\n") == {"Store 1": 50, "Store 2": 25}
    assert totals("Jan 2024,50\nFeb 2024,25\n") == {"Jan 2024": 50, "Feb 2024": 25}
    assert totals("Euro 5,50\nEuro 6,25\n") == {"Euro 5": 50, "Euro 6": 25}
    assert totals("k,v\nPixel 7,50\niPhone 12,25\n") == {"Pixel 7": 50, "iPhone 12": 25}


@pytest.mark.parametrize(
    ("row", "warned"), [("c,1,200,", True), ("c,7", True), ("c,7,", False), ("c,7,,", False)]
)
def test_a_row_whose_cells_may_have_slipped_gets_a_note(read, row, warned):
    notes = read(f"k,v,remark\na,1,\n{row}\nb,2,x\n", key="k", value="v").notes
    assert ["line 3: read 1 row with more or fewer cells" in note for note in notes] == [
        True
    ] * warned


def test_the_name_that_pandas_gives_a_single_column(read, refusal, vector):
    assert "give --header if pandas wrote it" in read("0\na\nb\na\n").notes[0]
    assert "--header or --no-header" in refusal("0\n5.0\n6.5\n", value=1)
    assert vector("0\n5\n6.5\n", value=1) == [0, 5, 6.5]
    assert "give --header if pandas wrote it" in read("0\n5\n6\n", value=1).notes[0]
    assert vector("0\n5\n6\n", value=1, header=True) == [5, 6]


@pytest.mark.parametrize("content", ["", "\n\n", "\ufeff", ",\n,\n", "name,births\n", "dest"])
def test_an_empty_side_is_valid(totals, content):
    assert totals(content) == {}
    assert totals(content, length=5) == {}


def test_skip_key_leaves_out_a_total_beyond_the_bound(totals):
    assert totals(CLEAN + f"World,{2**50}\n", skip_keys=["World"]) == TOTALS


def test_lines_are_counted_across_blocks_and_quoted_line_breaks(refusal, small_blocks):
    content = "k,v\n" + 'a,1\n\n"b\nb",2\n' * 100 + "a,1\n" * 300 + "c,1x5\n" + "a,1\n" * 300
    assert "line 702: '1x5' is not a number" in refusal(content)


def test_the_encoding_is_settled_by_the_first_accent_however_late(totals, refusal, small_blocks):
    plain, western = b"a,1\n" * 300, "é,1\n".encode("cp1252")
    assert totals(plain + western + plain + western) == {"a": 600, "é": 2}
    assert "line 302" in refusal("é,1\n".encode() + plain + western)
    assert "line 302" in refusal(western + plain + "é,1\n".encode())


@pytest.mark.parametrize("seed", range(30))
def test_whatever_a_csv_writer_saves_reads_back(totals, small_blocks, seed):
    rng = random.Random(seed)
    awkward = ["a,b", "a;b", 'say "hi" , x', '5"', "two\nlines", "é", "NA", "a\tb", "'", "#1"]
    keys = [f"k{number}" for number in range(30)] + rng.sample(awkward, 4)
    rows = [(rng.choice(keys), rng.randint(-(10**6), 10**6)) for _ in range(300)]
    file = io.StringIO()
    writer = csv.writer(
        file,
        delimiter=rng.choice(",;\t"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC]),
        lineterminator=rng.choice(["\n", "\r\n"]),
    )
    writer.writerows([("key", "value")] * rng.randint(0, 1) + rows)
    expected = Counter()
    for key, value in rows:
        expected[key] += value
    assert totals(file.getvalue().encode(rng.choice(["utf-8", "utf-16", "cp1252"]))) == expected


def test_noise_is_read_or_refused_in_one_printable_line(read):
    rng = random.Random(0)
    pieces = [*'\n\n\n,,,;\t"" a12.-é\x1b', "k", "2020", "# ", '{"k":', "}"]
    choices = [{}, {}, {"key": "k"}, {"key": 1, "value": 2}, {"real": True}, {"length": 30}]
    for _ in range(600):
        content = "".join(rng.choices(pieces, k=rng.randint(1, 25)))
        try:
            loaded = read(content, **rng.choice(choices))
            lines = [loaded.summary, *loaded.notes]
        except InputError as error:
            lines = [str(error)]
        assert all(line.isprintable() and line.startswith("a.csv") for line in lines)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("user,action\nann,in\nuser,action\nbob,in\n", {"key": "user"}),
        ('user,action\nann,in\n"user","action"\nbob,in\n', {"key": 1}),
        ("user\nann\nuser\nbob\n", {}),
        ("ann\t1\n\\N\t5\nbob\t1\nbob\t\\N\n", {}),
        ('"user" "n"\n"1" "ann" 1\n"5" "bob" 1\n', {}),
        ('"user"\t"n"\n"1"\t"ann"\t1\n"2"\t"bob"\t1\n', {"key": "user", "value": "n"}),
        ('"","user","n"\n"1","ann",1\n"2","bob",1\n', {}),
        ('#TYPE System.Object\n"Name"\n"ann"\n"bob"\n', {}),
        ("# user,n\nann,1\nbob,1\n", {"key": "user", "value": "n"}),
        ("user n x\nann 1 a\nbob 1 b\n", {"key": "user", "value": "n"}),
        (b"user,note\nann,caf\xe9\nbob,caf\xc3\xa9\n", {"key": "user"}),
    ],
)
def test_what_other_tools_write(totals, content, options):
    assert totals(content, **options) == {"ann": 1, "bob": 1}


def test_a_backslash_escapes_a_quote_only_where_nothing_else_fits(totals, small_blocks):
    escaped = '"12\\" pizza, \\"hot\\"",2\n"a\\\\b",3\n'
    assert totals("k,v\n" + "x,1\n" * 300 + escaped) == {"x": 300, '12" pizza, "hot"': 2, "a\\b": 3}
    assert totals('k,v\n"C:\\",1\n"\\\\host\\",2\n') == {"C:\\": 1, "\\\\host\\": 2}


def test_a_last_row_that_is_too_wide_is_no_footnote(refusal):
    assert "line 5: 3 cells" in refusal("k,v\na,1\nb,2\n\nFir, Gum & Co,601\n")


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("k,v\na,x\nb,y\n", {"skip_bad_rows": True}),
        ("k,v\na,\nb,NA\n", {}),
        ("k,v\n,1\n", {"key": "k"}),
        ("v\nx\ny\n", {"value": "v", "skip_bad_rows": True, "gaps": "zero"}),
        ("ann\n", {}),
        ("# nothing\n# here\n", {}),
        ('{"k":\n{"k":\n', {"skip_bad_rows": True}),
        ("k,v\na,1\n", {"skip_rows": 5}),
        ({"a": None}, {}),
    ],
)
def test_content_without_a_row_is_refused(refusal, content, options):
    message = refusal(content, **options)
    assert "no row could be read" in message or "not valid JSON" in message


@pytest.mark.parametrize("before", ["", "a,1\n" * 1000])
@pytest.mark.parametrize("mark", ",;\t|")
def test_a_very_wide_line_is_refused_unparsed(refusal, before, mark):
    message = refusal(before + "x" + mark * 2**23 + "x\n")
    assert f"line {before.count(chr(10)) + 1}: the line is too long" in message


@pytest.mark.parametrize("delimiter", ",\t|")
def test_a_repeated_header_may_hold_any_sign(totals, delimiter):
    part = f"Größe (a+b) [*] \\ #1{delimiter}n ~ $\nann{delimiter}1\n"
    assert totals(part * 3) == {"ann": 3}
