import pytest

from app.errors import Invalid
from app.transfer.reading import ReadOptions, read_documents


@pytest.fixture
def text_of(save):
    return lambda page: next(iter(read_documents(save(page, name="a.html"), ReadOptions()))).text


def table(*rows):
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def test_a_web_page_keeps_its_structure_and_loses_its_scripts(save):
    page = """<!doctype html><meta charset="windows-1251"><title>Цены</title><style>p {}</style>
        <![odd]><nav><a>Home</a></nav><h2><p>Fees</p></h2><p>It is <b>12</b>&euro;,
        monthly.<script>alert("<p>")</script><ul><li>Card<li>Cash</ul>
        <table><tr><th>Plan<th>Fee<tr><td>One<td>5</table><pre>a\n  b</pre>"""
    (document,) = read_documents(save(page, "cp1251"), ReadOptions())
    assert document.title == "Цены"
    assert document.text.split("\n\n") == [
        "## Fees",
        "It is **12**€, monthly.",
        "- Card\n- Cash",
        table(["Plan", "Fee"], ["One", "5"]),
        "```\na\n  b\n```",
    ]


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ("<td>Chat<td><td>Yes", [["Chat", "", "Yes"]]),
        ("<td><p>Chat</p><td>&nbsp;<td><p>Yes</p><p>a|b</p>", [["Chat", "", "Yes<br>a\\|b"]]),
        ("<td>Chat<td colspan=2>Yes", [["Chat", "Yes", "Yes"]]),
        ("<td rowspan=2>Chat<td>1<td>2<tr><td><td>4", [["Chat", "1", "2"], ["Chat", "", "4"]]),
        ("<td>a<td>1<td rowspan=2>Yes<tr><td>b", [["a", "1", "Yes"], ["b", "", "Yes"]]),
        ("<td colspan=3>Support", [["Support", "", ""]]),
        ("<td><a href=c>Chat</a><td><td><a href=y>Yes</a>", [["[Chat](c)", "", "[Yes](y)"]]),
        ("<td>Chat<td><svg></svg><td><img alt=tick>", [["Chat", "[image]", "[image: tick]"]]),
        (
            "<td>Chat<td><i class='fa-solid fa-xmark'></i><td><i class='bi bi-check-lg'></i>",
            [["Chat", "[icon: xmark]", "[icon: check]"]],
        ),
        (
            "<td>Chat<td><span aria-label=No></span><td><svg class='lucide lucide-check'></svg>",
            [["Chat", "[icon: No]", "[image: check]"]],
        ),
        (
            "<td>Chat <i class=fa-star></i><td><span class=c1></span><td><i class=fa-star>",
            [["Chat", "", "[icon]"]],
        ),
        (
            "<td>a<td>1<td>2<tr style='text-decoration:line-through'><td>b<td><td>3",
            [["a", "1", "2"], ["~~b~~", "", "~~3~~"]],
        ),
        ("<td>Chat<td><td><ol><li>Ask<li>Wait</ol>", [["Chat", "", "1. Ask<br>2. Wait"]]),
    ],
)
@pytest.mark.parametrize("head", ["th", "td"])
def test_every_cell_stays_in_its_column(text_of, head, rows, cells):
    page = f"<table><tr><{head}>What<{head}>Small<{head}>Large<tr>{rows}</table>"
    assert text_of(page) == table(["What", "Small", "Large"], *cells)


def test_a_table_that_is_made_of_roles_is_a_table(text_of):
    def row(role, *cells):
        written = "".join(f"<span role={role}>{cell}</span>" for cell in cells)
        return f"<div role=row>{written}</div>"

    head, body = row("columnheader", "What", "Small", "Large"), row("cell", "Chat", "", "Yes")
    page = f"<div role=table><div role=rowgroup>{head}</div><div><div>{body}</div></div></div>"
    assert text_of(page) == table(["What", "Small", "Large"], ["Chat", "", "Yes"])


def test_a_table_that_only_lays_the_page_out_is_no_table(text_of):
    inner = "<table><tr><td>a<td>b<tr><td><td>2</table>"
    page = f"<table><tr><td>Menu<td><h2>Fees</h2>{inner}</table>"
    assert text_of(page) == f"Menu\n\n## Fees\n\n{table(['a', 'b'], ['', '2'])}"


def test_a_table_in_a_cell_becomes_its_lines(text_of):
    inner = "<table><tr><td>a<td>1<tr><td>b<td>2</table>"
    page = f"<table><tr><th>Plan<th>Fees<tr><td>One<td>{inner}</table>"
    assert text_of(page) == table(["Plan", "Fees"], ["One", "a \\| 1<br>b \\| 2"])


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("<ol><li>a<ol><li>b</ol><li>c</ol>", "1. a\n   1. b\n2. c"),
        ("<ol><li>a</li><ol><li>b</li></ol><li>c</li></ol>", "1. a\n   1. b\n2. c"),
        ("<ol><li>a</ol><p>Note<ol start=2><li>b</ol>", "1. a\n\nNote\n\n2. b"),
        ("<ol start=1><li>a</ol><ol start=2><li>b</ol><ol start=3><li>c</ol>", "1. a\n2. b\n3. c"),
        ("<ol><li>a<li value=5>b<li>c</ol>", "1. a\n\n5) b\n6) c"),
        ("<ol type=a><li>Ask<li><p>Wait</ol>", "- a. Ask\n\n- b. Wait"),
        ("<ol type=I start=4><li>Ask</ol>", "- IV. Ask"),
        ("<a href='https://a.test/?b=1&amp;c'>Go</a>", "[Go](https://a.test/?b=1&c)"),
        ("<a href='#top'>Up</a> <a href='javascript:go()'>Go</a>", "Up Go"),
        ("<del>7</del> <s>8</s> <strike>9</strike> 10", "~~7~~ ~~8~~ ~~9~~ 10"),
        ("<span style='text-decoration: line-through'>7</span> 10", "~~7~~ 10"),
        ("<style>.c1{text-decoration:line-through}</style><span class='c0 c1'>7</span>", "~~7~~"),
        ("<span class='line-through'>7</span> 10", "~~7~~ 10"),
        ("<div class=text-decoration-line-through>7<p>8</div>9", "~~7~~\n\n~~8~~\n\n9"),
        (
            "<style>@import url(a);.old .fee, b.was{text-decoration:line-through}</style>"
            "<p class=old><span class=fee>7</span><p><span class='fee was'>8</span> <b class=was>9",
            "~~7~~\n\n8 **~~9~~**",
        ),
        ("<ol style='list-style-type: lower-alpha'><li>Ask</ol>", "- a. Ask"),
        ("<ul><li><i class='fa fa-times'></i> Chat</ul>", "- [icon: times] Chat"),
        ("14<sup><span>9</span>5</sup>", "14⁹⁵"),
        ("2<sup>10</sup>, 2<sup>n</sup>, 1<sup>st</sup>, CO<sub>2</sub>", "2¹⁰, 2^n, 1st, CO₂"),
        ("<p>2*3*4 is\n# 24", "2\\*3\\*4 is # 24"),
        ("<button>Open?</button><div hidden style='display:none'>Yes</div>", "Open?\n\nYes"),
        ("<html><body><p>One</body></html><p>Two", "One\n\nTwo"),
        ("<p>a\x0cb&#11;c<sup>\x012</sup>", "a b c ²"),
        ("<p {template}=1>a <embed>b <embed>c<video><embed><img></video>", "a b c"),
        ("<font>" * 400 + "Deep", "Deep"),
    ],
    ids=lambda value: value[:30],
)
def test_the_text_says_what_the_page_shows(text_of, page, expected):
    assert text_of(page) == expected


def test_images_are_reported_and_their_data_is_left_out(save):
    page = "<html><p>See <img alt='the menu' src='data:image/png;base64,AAAA'><img src=b.png>"
    reading = read_documents(save(page), ReadOptions())
    assert next(iter(reading)).text == "See [image: the menu]"
    assert reading.warnings == ["Only text is imported. Left out: 2 images."]


def test_a_confluence_page_reads_the_same_at_every_export(text_of):
    page = """<div id="breadcrumb-section"><ol><li>Space</ol></div><div id="main-content">Hi</div>
        <div id="footer">Document generated by Confluence on 5 May</div>"""
    assert (text_of(page), text_of('<div id="footer">Call us</div>')) == ("Hi", "Call us")


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ("<div>" * 3000 + "Deep", "nested too deeply"),
        ("<table><tr><td>a<td colspan=1000 rowspan=1000>" + "<tr>" * 1000, "merged cells"),
    ],
    ids=["deep", "merged"],
)
def test_a_page_that_cannot_be_read_whole_is_refused(text_of, page, cause):
    with pytest.raises(Invalid, match=cause):
        text_of(page)
