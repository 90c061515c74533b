"""Incidents, the map, feeds and reviews, in a real browser."""

# ruff: noqa: F811
import re

from playwright.sync_api import expect

from stream.errors import UserError
from tests.stream.views import test_suppression
from tests.stream.views.records import board_of, feed, incident, point, regional, revision
from tests.stream.views.test_pages import NAME, PHONE, browser, drawn_counts, fits, page  # noqa: F401

PLACES = "facility,lat,lon,county\nNorth,-16,179.5,Polk\nEast,-17,-179.5,Polk\nWest,-17,178,Linn\n"


def network(folder):
    (folder / "places.csv").write_text(PLACES)
    names = ("North", "East", "West", NAME)
    records = [point(day, facility=name) for day in range(5) for name in names]
    records += [point(5, 6, facility=name, complete=0.5) for name in names]
    records += [revision(4, 35), *(regional(day, 20 + day) for day in range(6))]
    records += [feed(6.45, median_delay_seconds=7200.0), feed(6.2, facility="West")]
    records += [
        incident("weak", facilities=[NAME], recurrence_days=50.0, message=NAME),
        incident("strong", facilities=["North", "East"], region="Polk", level="county"),
    ]
    return board_of(records, today=6.5, places=str(folder / "places.csv"))


def test_it_opens_on_ranked_incidents_and_a_map_and_leads_on_from_there(page, serve, tmp_path):
    page.set_viewport_size(PHONE)
    page.goto(serve(network(tmp_path)))
    expect(page.locator("article h3 a")).to_have_text(["Flu in Polk", f"Flu at {NAME}"])
    expect(page.locator("#map figcaption")).to_contain_text(f"no place on the map: {NAME}")
    dots = page.locator("#map circle:has(title)").evaluate_all(
        "all => all.map(c => [c.textContent, c.getAttribute('class'), c.cx.baseVal.value])"
    )
    # From west to east, across the date line.
    assert [dot[:2] for dot in sorted(dots, key=lambda dot: dot[2])] == [
        ["West", "troubled"],
        ["North", "incident"],
        ["East", "incident"],
    ]
    assert fits(page)
    page.locator("article").first.click()
    assert drawn_counts(page) == [20, 20, 20, 20, 45, 12] and fits(page)
    assert page.evaluate("document.querySelector('#figure').data[3].y") == [12]  # still filling
    page.get_by_role("link", name="See the region's total").click()
    expect(page.locator("h1")).to_have_text("Polk · flu")
    page.wait_for_function("() => document.querySelector('#figure').data[2].y.at(-1) === 25")
    page.locator("#tab-feeds").click()
    rows = page.locator("#feeds tbody tr")
    expect(rows.first).to_contain_text(re.compile(r"West.*No recent data.*7\.2 h ago"))
    expect(rows.filter(has_text="North")).to_contain_text(re.compile(r"Sound.*72 min ago.*2 h"))
    assert fits(page)


def test_a_review_survives_updates_and_a_failure_while_it_is_written(page, serve, tmp_path):
    board, failures = network(tmp_path), [UserError("cannot reach Kafka")]

    def publish(review):
        if failures:
            raise failures.pop()

    page.goto(serve(board, publish=publish) + "#incident=strong")
    page.get_by_label("False alarm").check()
    page.get_by_label("Your name").fill("duty officer")
    page.locator("#note").fill(NAME)
    board.add([incident("strong", 6, "updated", message="It goes on.")])
    expect(page.locator(".card .message")).to_have_text("It goes on.")
    expect(page.locator("#note")).to_be_focused()
    page.locator("#save").click()
    expect(page.get_by_role("status")).to_contain_text("Not saved: cannot reach Kafka")
    page.locator("#save").click()
    expect(page.locator("#reviews .said")).to_have_text(NAME)
    page.locator("#tab-incidents").click()
    expect(page.locator("#verdicts")).to_contain_text("0 of 1")
    expect(page.locator("article").last).to_contain_text("False alarm")
    page.errors[:] = [error for error in page.errors if "status of 503" not in error]


def test_a_merged_incident_is_marked_and_is_not_called_the_last(page, serve):
    records = [*map(point, range(6)), feed(6.45), incident("whole", 2, "resolved")]
    records.append(incident("part", 4, "resolved", syndrome="all", merged_into="whole"))
    page.goto(serve(board_of(records, today=6.5)))
    expect(page.locator(".card.calm")).to_contain_text("The last incident was Flu at North")
    names = page.locator("#past-incidents td.name")
    expect(names).to_have_text(["All visits at North merged into another", "Flu at North"])


def test_old_history_that_has_just_been_sent_is_not_called_calm(page, serve):
    page.goto(serve(board_of([*map(point, range(6)), feed(60.45)], today=60.5)))
    expect(page.locator("h1")).to_have_text("No recent data to judge")
    expect(page.locator("main")).not_to_contain_text("Nothing stands out")
    page.locator("#tab-feeds").click()
    expect(page.locator("#feeds")).to_contain_text("Last closed: 6 ")


def test_a_report_says_what_it_hides(page, tmp_path):
    test_suppression.reported(tmp_path, test_suppression.story(3))
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator("main")).to_contain_text("Counts under 5 are hidden")
    page.locator("article.incident").click()
    assert drawn_counts(page)[-3:] == [30, None, 40]
    page.locator("#places a").click()
    page.get_by_text("The numbers").click()
    expect(page.locator("#numbers-table tbody tr").nth(1)).to_contain_text("hidden")
    page.locator("#tab-feeds").click()
    expect(page.locator("#feeds")).to_contain_text("hidden")
