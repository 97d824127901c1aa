import shutil
from contextlib import contextmanager

import altair as alt
import pytest
from playwright.sync_api import sync_playwright

import evokedb
from dashboards.figures import COHORT, PARADIGM, RECORDING
from dashboards.site import build_site
from pipelines.simulation.cohort import FAULTS
from tests.helpers import ingest, write_oddball
from warehouse.layout import locate
from warehouse.publish import publish

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@contextmanager
def browsing(site, width=1280):
    """Yield a function that opens a page. Nothing may reach the console or leave the site."""
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page, problems = browser.new_page(viewport={"width": width, "height": 900}), []
        page.set_default_timeout(90_000)
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on(
            "request",
            lambda r: r.url.startswith((site.as_uri(), "data:")) or problems.append(r.url),
        )

        def visit(path):
            page.goto((site / path).as_uri())
            page.wait_for_selector("body[data-drawn]")
            assert (
                page.locator(".chart:not([hidden]) > :is(svg, canvas)").count()
                == page.locator(".chart:not([hidden])").count()
            )
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            return page

        yield visit
        browser.close()
    assert problems == []


@pytest.mark.xdist_group("demo")
@pytest.mark.parametrize("width", [1280, 390])
def test_every_kind_of_page_draws(demo, width):
    with browsing(demo / "dashboard", width) as visit:
        for path, figures in (
            ("index.html", COHORT),
            ("paradigms/gonogo-wavelet.html", PARADIGM),
            ("recordings/sub-simc01_ses-2026-01-05_task-oddball.html", RECORDING),
        ):
            page = visit(path)
            assert page.locator(".figures section").count() == len(figures)
            assert page.locator(".simulated").is_visible()
        assert "truncated" in visit("recordings/sub-simp02_ses-02_task-P3.html").inner_text(
            ".findings"
        )


@pytest.mark.xdist_group("demo")
def test_planted_faults_come_first_and_a_click_on_an_outlier_opens_it(demo):
    with browsing(demo / "dashboard") as visit:
        page = visit("index.html")
        links = page.locator("#recordings tbody a").evaluate_all(
            "links => links.map(a => a.getAttribute('href'))"
        )
        assert set(links[: len(FAULTS)]) == {f"recordings/{name}.html" for name in FAULTS}
        page.fill("#search", "accuracy")
        assert page.locator("#recordings tbody tr:visible").count() == 1
        page.fill("#search", "")
        page.click("th:has-text('Recording')")
        assert page.locator("#recordings tbody a").first.inner_text().startswith("simc01")
        points = page.locator("#trials_kept .role-mark.mark-symbol path").all()
        min(points, key=lambda point: point.bounding_box()["x"]).click()
        page.wait_for_url("**/sub-simp04_ses-01_task-P3.html")


@pytest.mark.xdist_group("demo")
def test_the_group_filter_redraws_the_charts(demo):
    with browsing(demo / "dashboard") as visit:
        page = visit("paradigms/core-p3.html")
        before = page.inner_html("#grand_averages .role-mark.mark-line >> nth=0")
        page.select_option("#cohort", index=1)
        page.wait_for_selector("body[data-drawn]")
        assert page.inner_html("#grand_averages .role-mark.mark-line >> nth=0") != before


@pytest.mark.xdist_group("demo")
def test_go_and_nogo_share_one_colour_scale_and_charts_export(demo, tmp_path):
    warehouse = evokedb.connect(demo)
    chart = warehouse.chart("ersp", paradigm="gonogo")
    go, nogo, _ = (
        panel["encoding"]["color"]["scale"]["domain"] for panel in chart.to_dict()["concat"]
    )
    assert go == nogo
    for suffix, start in (("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")):
        warehouse.chart("grand_averages", paradigm="core-p3").save(tmp_path / f"chart.{suffix}")
        assert (tmp_path / f"chart.{suffix}").read_bytes().startswith(start)


@pytest.mark.xdist_group("demo")
def test_every_chart_is_valid_vega_lite_for_a_notebook(demo):
    for figures, subject in (
        (COHORT, {}),
        (PARADIGM, {"paradigm": "gonogo-wavelet"}),
        (RECORDING, {"recording_id": "sub-simc01_ses-2026-01-05_task-oddball"}),
    ):
        for figure in figures:
            first = evokedb.connect(demo).chart(figure.name, **subject).concat[0]
            assert alt.concat(first).to_dict(validate=True)["concat"]


def test_hostile_names_stay_text_and_only_changed_pages_are_redrawn(tmp_path, layout):
    publish(layout)
    assert "Nothing has been ingested" in build_site(layout).index.read_text()
    hostile = "../</script><img src=x onerror=alert(1)>"
    (tmp_path / "mine.toml").write_text(
        f'name = "{hostile}"\nextends = "oddball"\n'
        f'conditions = {{"{hostile}" = ["rare"], "b\'" = ["standard"]}}'
    )
    ingest(
        write_oddball(tmp_path / "bids", "a"), layout.root, tmp_path / "mine.toml", subject=hostile
    )
    assert build_site(layout).n_drawn == 3
    assert build_site(layout).n_drawn == 0
    pages = [path.relative_to(layout.site) for path in layout.root.rglob("*.html")]
    with browsing(layout.site) as visit:
        for path in pages:
            assert hostile in visit(path).inner_text("body")
    ingest(write_oddball(tmp_path / "bids", "b"), layout.root)
    site = build_site(locate(layout.root))
    assert (site.n_drawn, site.n_pages) == (3, 5)
