"""Logs, counted lines, and lists with comments."""

import pytest

ZEEK = (
    "#separator \\x09\n#set_separator\t,\n#empty_field\t(empty)\n#unset_field\t{unset}\n"
    "#path\tdns\n#fields\tts\tid.orig_h\tquery\tbytes\n#types\ttime\taddr\tstring\tcount\n"
    '1.5\t192.0.2.1\ta, "b\t10\n2.5\t192.0.2.2\t(empty)\t{unset}\n3.5\t192.0.2.1\t{unset}\t5\n'
    "#close\t2026-03-02-11-00-00\n"
)


@pytest.mark.parametrize("unset", ["-", "?"])
def test_zeek(totals, small_blocks, unset):
    log = ZEEK.format(unset=unset) * 20
    assert totals(log, key="id.orig_h") == totals(log, key=2) == {"192.0.2.1": 40, "192.0.2.2": 20}
    assert totals(log, key="id.orig_h", value="bytes") == {"192.0.2.1": 300}
    assert totals(log, key="query") == {'a, "b': 20}


def test_a_server_may_change_its_fields_as_it_runs(totals, refusal):
    log = (
        "#Software: IIS\r\n#Fields: date cs-uri-stem sc-bytes\r\n2026-03-02 /a,b 1\r\n"
        "#Software: IIS\r\n#Fields: sc-bytes date cs-uri-stem\r\n2 2026-03-02 /a,b\r\n"
    )
    assert totals(log, key="cs-uri-stem", value="sc-bytes") == {"/a,b": 3}
    assert "line 7: 'x'" in refusal(log + "x 2026-03-02 /c\r\n", key="date", value="sc-bytes")
    assert "'cs-host' is not among the columns 1 'date'" in refusal(log, key="cs-host")


@pytest.mark.parametrize(
    "log",
    [
        "#Version: 1.0\n#Fields: agent bytes\nMy App\t7\n-\t1\n",
        '#Fields: agent bytes\n"My App" 7\n- 1\n',
        "#Fields: agent,bytes\nMy App,7\n",
    ],
)
def test_the_delimiters_of_w3c_logs(totals, log):
    assert totals(log, key="agent", value="bytes") == {"My App": 7}


def test_a_log_without_records_is_empty(totals):
    assert totals("#Fields: a b\n", key="a") == {}


FLOWS = (
    "2 123456789012 eni-0a 192.0.2.1 192.0.2.9 5000 443 6 2 700 1 2 ACCEPT OK\n"
    "2 123456789012 eni-0a - - - - - - - 1 2 - NODATA\n"
)


@pytest.mark.parametrize(
    "log",
    [
        FLOWS,
        "bytes dstport srcaddr\n300 443 192.0.2.1\n- - -\n"
        "srcaddr dstport bytes\n192.0.2.1 443 400\n",
    ],
)
def test_flow_logs(totals, log):
    assert totals(log, key=["srcaddr", "dstport"], value="bytes") == {"192.0.2.1 | 443": 700}


WHEN = "[02/Mar/2026:10:00:11 +0000]"
ACCESS = (
    f'192.0.2.1 - - {WHEN} "GET /a?b=1,2 HTTP/1.1" 200 10 "-" "Mozilla (KHTML, like \\"x\\")"\n'
    f'2001:db8::1 - ann lee {WHEN} "POST /b HTTP/2.0" 304 -\n'
    f'192.0.2.1 - - {WHEN} "\\x16\\x03" 400 5 "-" "-" "-" 0.003\n'
    f'example.com:443 192.0.2.1 - - {WHEN} "GET /b HTTP/1.0" 200 1 "https://example.com/" "curl"\n'
)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"key": 1}, {"192.0.2.1": 3, "2001:db8::1": 1}),
        ({"key": "remote_addr", "value": "bytes"}, {"192.0.2.1": 16}),
        ({"key": ["method", "path"]}, {"GET | /a?b=1,2": 1, "POST | /b": 1, "GET | /b": 1}),
        ({"key": "user"}, {"ann lee": 1}),
        ({"key": "agent"}, {'Mozilla (KHTML, like \\"x\\")': 1, "curl": 1}),
    ],
)
def test_access_logs(totals, options, expected):
    assert totals(ACCESS, **options) == expected


def test_a_stray_line_in_an_access_log(refusal, totals):
    log = ACCESS + "192.0.2.1 - - [02/M"
    assert "line 5: '192.0.2.1 - - [02/M' is not a line of an access log" in refusal(log, key=1)
    assert totals(log, key="status", skip_bad_rows=True) == {"200": 2, "304": 1, "400": 1}
    assert "1 'client', 2 'ident'" in refusal(ACCESS)


@pytest.mark.parametrize("width", [4, 7])
@pytest.mark.parametrize(
    "options", [{}, {"delimiter": "space"}, {"key": 2, "value": 1}, {"key": 2}]
)
@pytest.mark.parametrize("keys", [("443", "22", "8080"), ("Lee, A", 'a "b', "x;y  z")])
def test_uniq_c(totals, width, options, keys):
    counts = dict(zip(keys, (12345678, 1, 200), strict=True))
    content = "".join(f"{count:{width}} {key}\n" for key, count in {**counts, "": 3}.items())
    assert totals(content, **options) == counts


def test_counts_without_their_padding_are_ambiguous(refusal, totals):
    content = "12 New York\n4 Oslo\n1 San Diego\n"
    assert "--delimiter space" in refusal(content)
    assert totals(content, delimiter="space") == {"New York": 12, "Oslo": 4, "San Diego": 1}
    assert totals(content, delimiter="none")["4 Oslo"] == 1


@pytest.mark.parametrize(
    "content",
    [
        "# Blocked, by hand\n#\na.example\n\n# more, later\nb.example\n#c.example\n",
        "#Blocked\na.example\nb.example\n",
        "a.example\n# more\nb.example\n",
        "; list of 2026\na.example ; ticket 1\nb.example ; ticket 2\n",
        "# list\ndomain\na.example  #why\nb.example\n",
    ],
)
def test_lists_with_comments(read, totals, content):
    assert totals(content) == {"a.example": 1, "b.example": 1}
    assert "comment" in read(content).notes[0]


def test_a_hash_is_not_always_a_comment(totals, vector):
    assert totals("#rust\n#go\n#rust\nplain\n") == {"#rust": 2, "#go": 1, "plain": 1}
    assert totals("k,v\n# of items,5\n# a remark\n#1,2\n") == {"# of items": 5, "#1": 2}
    assert totals('k,v\n"a\n# b\nc",5\n') == {"a\n# b\nc": 5}
    assert vector("# volts\n1\n# restart\n2\n", value=1) == [1, 2]


def test_a_directive_of_two_words_and_a_decimal_point(totals):
    content = "#Version: 1.5\n#Time Format: Local\n#Fields: ip took\n\n192.0.2.1 1.250\n"
    assert totals(content, key="ip", value="took") == {"192.0.2.1": 1.25}


def test_the_file_name_that_grep_adds_is_no_client(totals):
    line = 'access.log.1:192.0.2.1 - - [02/Mar/2026:10:00:00 +0000] "GET / HTTP/1.1" 200 5\n'
    assert totals(line * 2, key="client") == {"192.0.2.1": 2}
