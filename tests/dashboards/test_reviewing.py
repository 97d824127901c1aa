"""The pages as a reviewer uses them, from a file and through the server."""

import tomllib

import pytest

from tests.dashboards.browser import browsing, drawn
from tests.evokedb.test_http import serving
from tests.helpers import sql
from warehouse.querying.sandbox import Limits

pytestmark = [pytest.mark.xdist_group("demo"), pytest.mark.slow]
CELLS = "rows => rows.map((row) => [...row.cells].map((cell) => cell.textContent.trim()))"
TOO_SMALL = """targets => targets
    .filter((each) => each.checkVisibility() && each.getBoundingClientRect().height < 44)
    .map((each) => each.outerHTML)"""


@pytest.fixture(scope="module", params=["file", "serve"])
def site(request, demo):
    if request.param == "file":
        yield demo / "dashboard"
    else:
        with serving(demo, Limits(seconds=2, rows=100, memory_mb=128)) as client:
            yield str(client.base_url).rstrip("/")


def cells(page, section):
    return page.locator(f"{section} tbody tr:not([hidden])").evaluate_all(CELLS)


def listed(page):
    rows = page.locator("#recordings tbody tr:visible")
    return rows.evaluate_all("rows => rows.map((row) => row.dataset.id)")


def back_from(page, link):
    with page.expect_navigation():
        link.click()
    page.go_back()
    return drawn(page)


def test_each_groups_numbers_are_sqls_after_back_reload_and_a_resize(browser, site, demo):
    def check():
        cohort = page.input_value("#cohort")
        where = f"where cohort_id = '{cohort}'"
        told = sql(demo, f"from cohort_recordings join discrimination using (recording_id) {where}")
        names = {
            (verdict.replace(" ", "_"), name.rstrip("*"))
            for _, verdict, _, who in cells(page, "#who")
            for name in who.split()
        }
        assert names == set(told.select("verdict", "subject_id").rows())
        n_detected = (told["verdict"] == "detected").sum()
        assert f"{n_detected} detected" in page.inner_text("#discrimination_rates .chart")
        where += " and component = 'P3' and measure = 'mean_amplitude_uv'"
        n, mean, sd = sql(demo, f"select n_subjects, mean, sd from cohort_measures {where}").row(0)
        assert f"n = {n}" in page.inner_text("#grand_averages figure")
        assert ["P3 mean amplitude (µV)", "difference at Pz", str(n), f"{mean:.2f} ± {sd:.2f}"] in [
            row[:4] for row in cells(page, "#measures")
        ]
        return told["subject_group"][0], [row[2] for row in cells(page, "#expectations")][:1]

    with browsing(browser, site) as visit:
        page, seen = visit("paradigms/bedside-oddball.html"), []
        for index in range(3):
            page.select_option("#cohort", index=index)
            drawn(page)
            seen.append(check())
        # What controls should show is of the two controls, and is not asked of patients.
        assert dict(seen) == {"everyone": ["100% of 2"], "patient": [], "control": ["100% of 2"]}
        back_from(page, page.locator("#who a:visible").first)
        assert check() == seen[-1]
        page.reload()
        drawn(page).get_by_role("tab", name="Background").click()
        drawn(page).set_viewport_size({"width": 900, "height": 900})
        drawn(page).get_by_role("tab", name="Responses").click()
        drawn(page)
        assert check() == seen[-1]


def test_the_filters_choose_what_sql_would_and_outlast_back_and_reload(browser, site, demo):
    def expected(condition):
        tests = ("discrimination", "command_following", "language_tracking")
        verdicts = " union all ".join(f"select recording_id, verdict from {each}" for each in tests)
        joined = f"recordings join subjects using (subject_id) left join ({verdicts}) d"
        found = sql(
            demo, f"select recording_id from {joined} using (recording_id) where {condition}"
        )
        return sorted(set(found["recording_id"]))

    with browsing(browser, site) as visit:
        page = visit("index.html#rows=all")
        for typed, condition in (
            ("detected", "verdict = 'detected'"),
            ("not detected P3", "verdict = 'not_detected' and task = 'P3'"),
            ("sub-simp01", "recordings.subject_id = 'simp01'"),
            ("control faces", "subject_group = 'control' and task = 'faces'"),
            ("ses-02", "recordings.session_id = '02'"),
        ):
            page.fill("#search", typed)
            assert sorted(listed(page)) == expected(condition) != []
        page.fill("#search", "")
        hospital = page.locator("select[name=site] option").last.inner_text()
        page.select_option("select[name=site]", hospital)
        assert sorted(listed(page)) == expected(f"subjects.site = '{hospital}'")
        page.select_option("select[name=site]", "")
        page.fill("#search", "p3")
        page.select_option("select[name=group]", "patient")
        page.select_option("select[name=verdict]", "detected")
        page.click("th:has-text('Kept')")
        page.click("th:has-text('Kept')")
        before = listed(page)
        assert sorted(before) == expected(
            "task = 'P3' and subject_group = 'patient' and verdict = 'detected'"
        )
        kept = [int(row[5].rstrip("%")) for row in cells(page, "#recordings")]
        assert kept == sorted(kept, reverse=True)
        assert listed(back_from(page, page.locator("nav a", has_text="rest"))) == before
        page.reload()
        assert (listed(drawn(page)), page.input_value("select[name=group]")) == (before, "patient")


def test_the_keyboard_alone_names_a_trial_and_ticks_that_outlast_back(browser, site):
    def tab_to(selector):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate("wanted => document.activeElement.matches(wanted)", selector):
                return
        pytest.fail(f"the keyboard never reaches {selector}")

    with browsing(browser, site) as visit:
        page = visit("recordings/sub-simc01_ses-01_task-P3.html")
        tab_to("#trial_scores summary")
        page.keyboard.press("Enter")
        page.wait_for_selector("#trial_scores tbody")
        assert cells(page, "#trial_scores")[0][:2] == ["1", "1"]
        tab_to("[role=tab]")
        for key in ("End", "ArrowRight", *["ArrowRight"] * 4):
            page.keyboard.press(key)
        assert drawn(page).inner_text("[aria-selected=true]:focus") == "Cleaning"
        tab_to("input[name=component][value='5']")
        page.keyboard.press("Space")
        back_from(page, page.locator("nav a", has_text="rest"))
        ticked = [int(box.input_value()) for box in page.locator("#ica :checked").all()]
        assert tomllib.loads(page.inner_text("#override-text"))["ica_components"] == ticked
        assert 5 in ticked


def test_a_phone_gets_large_targets_labelled_cells_and_dark_charts(browser, site):
    phone = {"has_touch": True, "is_mobile": True, "color_scheme": "dark"}
    with browsing(browser, site, 390, **phone) as visit:
        page = visit("index.html")
        label = "cell => getComputedStyle(cell, '::before').content"
        assert "Kept" in page.locator("#recordings td:has-text('66%')").evaluate(label)
        page.get_by_role("tab", name="Bedside").tap()
        targets = drawn(page).locator("a, button, summary, select, input[type=search]")
        assert targets.evaluate_all(TOO_SMALL) == []
        page = visit("recordings/sub-simp02_ses-01_task-rest.html")
        assert page.inner_text("[aria-selected=true]") == "Background"
        assert "burst suppression" in page.inner_text("#periods")
        assert "Below it, UTC" in page.inner_text("#trends")
        fills = "texts => [...new Set(texts.map((each) => each.getAttribute('fill')))]"
        assert page.locator("#trends svg text").evaluate_all(fills) == ["#a3aeba"]
        paper = "each => getComputedStyle(each).backgroundColor"
        assert page.locator("#trends svg").first.evaluate(paper) == page.locator("body").evaluate(
            paper
        )
