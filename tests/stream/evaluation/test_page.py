from stream.evaluation.page import Plot, Table, make_page
from tests.stream.views.test_pages import browser, page  # noqa: F401

MARKUP = "</script><b onmouseover=window.hit=1>$x</b><!-- library -->"


def test_the_page_draws_offline_and_shows_markup_as_text(page, tmp_path):  # noqa: F811
    plot = Plot(MARKUP, {}, {}, [(MARKUP, [1, 2, 4], [9, 7, 6]), ("w2c", [1, 2], [20, 15])])
    table = Table(MARKUP, [["Chart", MARKUP], [MARKUP, "1"]])
    path = tmp_path / "evaluation.html"
    path.write_bytes(make_page([MARKUP], [table], {"AMOC": [plot], "More": [plot]}))
    page.goto(path.as_uri())
    page.wait_for_function("() => document.querySelectorAll('.legendtext').length == 4")
    assert page.locator(".legendtext").all_text_contents() == [MARKUP, "w2c"] * 2
    assert page.locator(".scatterlayer .point").count() == 10
    assert page.locator("td").all_text_contents() == [MARKUP, "1"]
    assert page.locator("b").count() == 0
