"""Data that reads well but may not be meant."""

import pytest

BY_REGION = {"key": "region", "value": "qty"}
GROUPS = "region,item,qty\nN,a,10\nN,b,12\nN,Total,22\nS,a,20\nS,c,5\nS,Total,25\n"


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (GROUPS, BY_REGION, "subtotal of its others"),
        ("region,item,qty\nN,a,1\n,b,2\n", {"key": [1, 2], "value": 3}, "an empty part"),
        ("k,v\nN,3\na,1\nb,2\nS,9\nc,4\nd,5\nTotal,12\n", {}, "subtotals too"),
        ("k,v\na,30\nb,12\nc,5\nNULL,47\n", {}, "grand total"),
        ("k,v\na,30\nb,5\n\nCount,2\nAverage,17.5\n", {}, "a blank row sets it off"),
        ("v\n1\n2\n4\n7\n", {"value": "v"}, "grand total"),
        ("region,user_id\nN,3\nS,4\n", {}, "may be an identifier"),
        ("apple,thirty\n", {}, "only a header"),
    ],
)
def test_warnings(read, content, options, words):
    assert words in "".join(read(content, **options).notes)


def test_groups_without_subtotals_get_no_warning(read):
    assert read(GROUPS.replace("25", "26"), **BY_REGION).notes == ()


@pytest.mark.parametrize("name", ["dst_port", "status", "zip", "user_id"])
def test_an_identifier_is_summed_only_on_request(refusal, totals, name):
    content = f"page,{name}\n/a,200\n/b,404\n/a,200\n"
    assert f"--key 'page' to count rows, or --key 'page' --value '{name}'" in refusal(content)
    assert totals(content, key="page", value=name) == {"/a": 400, "/b": 404}


@pytest.mark.parametrize("name", ["export", "count(port)", "paid"])
def test_an_amount_is_no_identifier(totals, name):
    assert totals(f"k,{name}\na,1\na,2\n") == {"a": 3}


def test_a_line_break_in_the_last_cell_is_no_footer(totals):
    assert totals('k,v\na,1\nb,2\nc,"7\n"\n') == {"a": 1, "b": 2, "c": 7}
