import base64
import io
import json
import re
import shutil
import tomllib
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from functools import cache
from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.interpolate import RBFInterpolator

import evokedb
from dashboards.charts import scalp
from dashboards.figures import COHORT, PARADIGM, PERSON, RECORDING
from dashboards.figures.kinds import Figure
from dashboards.panels import panels
from dashboards.site import build_site
from dashboards.source import open_source, sql_of
from pipelines.simulation.cohort import FAULTS
from pipelines.simulation.head import Response
from pipelines.simulation.tasks import p3_session, write_bids
from tests.dashboards.browser import browsing, drawn
from tests.features.test_erp_core import simulate
from tests.helpers import ROOT, STARTED, ingest, sql, stored, write_oddball
from warehouse.layout import locate
from warehouse.people import imports
from warehouse.people.tables import read_facts
from warehouse.publishing.publish import publish
from warehouse.storage import store

BEDSIDE = "sub-simc01_ses-2026-01-05_task-oddball"
# Between them, these have every figure and table but those that are `ELSEWHERE`.
EXAMPLES = (
    (COHORT, "index.html", {}),
    (PARADIGM, "paradigms/gonogo-wavelet.html", {"paradigm": "gonogo-wavelet"}),
    (RECORDING, f"recordings/{BEDSIDE}.html", {"recording_id": BEDSIDE}),
    (PERSON, "people/sub-simp01.html", {"subject_id": "simp01"}),
)
ELSEWHERE = {"age_adjusted", "bins", "expectations", "patterns", "periods"} | {
    item.name
    for tabs in (PARADIGM, RECORDING)
    for own in tabs.values()
    for item in own
    if item.kinds and set(item.kinds) <= {"command", "tracking"}
}
PERSON_TABLES = (
    *("recordings", "components", "erp_measures", "trial_counts", "detections", "discrimination"),
    *("command_following", "language_tracking", "background_eeg", "background_trends"),
)
# One process runs them all, so that they share the demo and the browser.
pytestmark = [pytest.mark.xdist_group("demo"), pytest.mark.slow]


def items(tabs):
    every = (item for own in tabs.values() for item in own if item.name not in ELSEWHERE)
    return [item for item in every if "erp" in item.kinds or not item.kinds]


@pytest.mark.parametrize("width", [1280, 390])
def test_every_kind_of_page_draws(browser, demo, width):
    with browsing(browser, demo / "dashboard", width) as visit:
        for tabs, path, _ in EXAMPLES:
            page = visit(path)
            # A phone gets the same charts, so only the wide screen opens every tab.
            for tab in (
                page.get_by_role("tab").all()[1:] if width > 390 or tabs is RECORDING else ()
            ):
                tab.click()
                drawn(page)
            ids = page.locator("section[id]").evaluate_all("all => all.map((each) => each.id)")
            assert [each for each in ids if each not in ELSEWHERE] == [i.name for i in items(tabs)]
            assert page.locator(".simulated").is_visible()
            assert not re.search(
                r"\de[+-]\d", " ".join(page.locator("svg text").all_text_contents())
            )
            assert page.locator("nav a").count() == 9


def test_the_evidence_for_each_planted_fault_is_two_clicks_from_the_first_page(browser, demo):
    expected = {
        "a noisy electrode": ("#excerpts path[stroke='#d55e00']", ""),
        "movement in many trials": ("#excerpts", "Rejected: voltage"),
        "low accuracy": ("#trial_table", "Accuracy"),
        "too few trials": ("#trial_table", "20"),
        "a half-copied file": ("#provenance", "sub-simp02_ses-02_task-P3_eeg.edf"),
    }
    with browsing(browser, demo / "dashboard") as visit:
        for recording_id, fault in FAULTS.items():
            page = visit("index.html")
            page.click(f"#recordings a[href='recordings/{recording_id}.html']")
            page.click(".findings a")
            selector, words = expected[fault]
            page.locator(selector).first.wait_for()
            assert words in drawn(page).locator(selector).first.text_content()
        assert "truncated" in page.inner_text(".findings")


def test_a_person_is_found_by_name(browser, demo):
    with browsing(browser, demo / "dashboard") as visit:
        page = visit("paradigms/rest.html")
        page.fill("#find input", "simp01")
        page.press("#find input", "Enter")
        page.wait_for_url("**/people/sub-simp01.html")
        assert "6 local controls" in drawn(page).inner_text("#amplitudes")


def test_a_week_of_the_whole_battery_prints_on_two_sheets(browser, demo, layout, tmp_path):
    @cache
    def read(recording):
        (commit,) = store.history(locate(demo), recording)
        return commit.paradigm, {n: store.rows_of(locate(demo), commit, n) for n in PERSON_TABLES}

    def copy(recording, session, task, day):
        (paradigm, tables), name = read(recording), store.recording_id("p", session, task)
        summary = tables["recordings"][0] | {"recorded_at": injured + timedelta(day)}
        draft = store.Commit(name, "p", session, task, paradigm, name)
        store.commit(layout, draft, tables | {"recordings": []}, summary)

    injured = datetime(2026, 3, 1, tzinfo=UTC)
    copy("sub-simp03_ses-01_task-rest", "01", "rest", 0.25)
    for day in range(1, 8):
        for task in ("oddball", "commands", "language", "voice"):
            original = f"sub-simp03_ses-2026-02-22_task-{task.replace('voice', 'oddball')}"
            copy(original, f"2026-03-0{day + 1}", task, day)
    chart = [f"p,{injured},{injured + timedelta(day)},1,2,3,4,5,6" for day in range(8)]
    header = "subject_id,injury_at,observed_at,propofol,midazolam,temperature,gcs_motor,nse,lactate"
    (tmp_path / "chart.csv").write_text("\n".join([header, *chart]))
    imports.record(layout, {"a": read_facts(tmp_path / "chart.csv").rows}, is_automatic=False)
    publish(layout)
    build_site(layout, only="people/sub-p.html")
    with browsing(browser, layout.site) as visit:
        page = visit("people/sub-p.html")
        parts = ("#through_time svg", "#sessions td a", "#changes td a", "#amplitudes svg")
        assert [page.locator(each).count() for each in parts] == [9, 29, 12, 6]
        margin = dict.fromkeys(("top", "right", "bottom", "left"), "10mm")
        assert page.pdf(format="A4", margin=margin).count(b"/Type /Page\n") == 2


def test_pages_and_excerpts_stay_small(demo):
    assert max(path.stat().st_size for path in demo.glob("dashboard/recordings/*")) < 1_000_000
    assert max(path.stat().st_size for path in demo.glob("parquet/*/*/excerpts.*")) < 200_000


def test_the_override_from_a_page_removes_the_ticked_component(browser, tmp_path, layout):
    session = p3_session(np.random.default_rng(0), n_trials=50)
    write_bids(tmp_path / "bids", "a", "01", "P3", session, STARTED)
    name = "sub-a_ses-01_task-P3"

    def removed():
        ingest(tmp_path / "bids", layout.root)
        return stored(layout, name, "cleaning_decisions").filter(action="removed")["target"]

    before = removed()
    build_site(layout, only=f"recordings/{name}.html")
    with browsing(browser, layout.site) as visit:
        page = visit(f"recordings/{name}.html#ica")
        page.check("input[name=component][value='5']")
        path, text = Path(page.inner_text("#override-path")), page.inner_text("#override-text")
        page.check("input[name=channel][value='F7']")
        assert page.inner_text("#override-text").startswith('bad_channels = ["F7"]\n# Other')
    assert not path.exists()
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    assert "IC5" not in before
    assert set(removed()) == {*before, "IC5"}


@pytest.mark.parametrize("archive", sorted(ROOT.glob("tests/warehouse/*.xz")), ids=lambda p: p.name)
def test_every_page_of_an_earlier_release_draws(browser, tmp_path, archive):
    shutil.unpack_archive(archive, tmp_path, filter="data")
    publish(layout := locate(tmp_path))
    assert build_site(layout).failures == {}
    with browsing(browser, layout.site) as visit:
        for path in sorted(layout.site.rglob("*.html"), reverse=True):
            visit(path.relative_to(layout.site))
        if archive.name.startswith("format-1"):
            page = visit(min(layout.site.glob("recordings/*")).relative_to(layout.site))
            assert page.locator("#waveforms svg").count() == 1
            assert "The EEG itself" in page.get_by_text("Ingest it again").inner_text()


def test_scalp_maps_match_scipys_thin_plate_spline():
    rng = np.random.default_rng(0)
    places, values = rng.uniform(-0.7, 0.7, (20, 2)), rng.normal(size=20)
    weights, _ = scalp.spline(tuple(map(tuple, places)))
    steps = np.linspace(-scalp.REACH, scalp.REACH, 2 * scalp.N_PIXELS + 1)[1::2]
    # A picture's rows run from the nose to the back.
    pixels = [(x, y) for y in steps[::-1] for x in steps]
    np.testing.assert_allclose(weights @ values, RBFInterpolator(places, values)(pixels), atol=1e-6)


def test_a_scalp_map_paints_no_colour_beyond_those_of_its_electrodes():
    places, values = ((0, 0), (0.2, 0), (0, 0.2), (-0.6, -0.6), (0.6, -0.6)), [0, 1, 1, 0, -1]
    weights, is_painted = scalp.spline(places)
    assert (weights @ values)[is_painted].max() > 1.5
    content = base64.b64decode(scalp.picture(places, values, limit=3).partition(",")[2])
    shades = np.array(Image.open(io.BytesIO(content)))
    # Shades 1 to 31 stand for -3 to 3.
    assert (shades[shades > 0].min(), shades.max()) == (11, 21)


def test_planted_faults_come_first_and_a_click_on_an_outlier_opens_it(browser, demo):
    with browsing(browser, demo / "dashboard") as visit:
        page = visit("index.html")
        links = page.locator("#recordings tbody a").evaluate_all(
            "links => links.map(a => a.getAttribute('href'))"
        )
        assert set(links[: len(FAULTS)]) == {f"recordings/{name}.html" for name in FAULTS}
        page.fill("#search", "accuracy")
        assert page.locator("#recordings tbody tr:visible").count() == 1
        page.fill("#search", "")
        page.click("th:has-text('Recording')")
        assert page.locator("#recordings tbody a:visible").first.inner_text().startswith("simc01")
        points = page.locator("#trials_kept .role-mark.mark-symbol path").all()
        min(points, key=lambda point: point.bounding_box()["x"]).click()
        page.wait_for_url("**/sub-simp04_ses-01_task-P3.html")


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


def test_every_chart_is_valid_vega_lite_for_a_notebook(demo, monkeypatch):
    warehouse = evokedb.connect(demo)
    with open_source(locate(demo)) as source:
        monkeypatch.setattr("dashboards.standalone.open_source", lambda _: nullcontext(source))
        # A figure's panels differ only in their rows.
        monkeypatch.setattr("dashboards.standalone.panels", lambda *a: islice(panels(*a), 1))
        for tabs, _, subject in EXAMPLES:
            for figure in (each for each in items(tabs) if isinstance(each, Figure)):
                assert warehouse.chart(figure.name, **subject).to_dict(validate=True)["concat"]


def test_hostile_names_stay_text_outcomes_stay_unseen_and_only_changed_pages_are_redrawn(
    browser, tmp_path, layout
):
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
    (tmp_path / "people.csv").write_text(f"subject_id,age,outcome\n{hostile},61,a secret")
    imports.record(layout, {"a": read_facts(tmp_path / "people.csv").rows}, is_automatic=False)
    publish(layout)
    assert build_site(layout).n_drawn == 4
    assert "age 61" in next(layout.site.glob("people/*")).read_text()
    assert not any("a secret" in path.read_text() for path in layout.site.rglob("*.html"))
    assert build_site(layout).n_drawn == 0
    pages = [path.relative_to(layout.site) for path in layout.root.rglob("*.html")]
    with browsing(browser, layout.site) as visit:
        for path in pages:
            assert hostile in visit(path).inner_text("main")
    ingest(write_oddball(tmp_path / "bids", "b"), layout.root)
    site = build_site(locate(layout.root))
    assert (site.n_drawn, site.n_pages) == (4, 7)


def test_a_flankers_page_shows_the_lrps_own_rejections_and_gives_back_its_override(
    browser, tmp_path, layout
):
    session, _, _ = simulate("LRP", with_blinks=False)
    presses_s = [t for t, code in session.events if len(code) == 3]
    # Only the LRP's epochs reach this far back.
    session.add(Response("C4", 900, -720, 8), presses_s[::3])
    write_bids(tmp_path / "bids", "a", "01", "flankers", session, STARTED)
    name = "sub-a_ses-01_task-flankers"
    override = {"bad_channels": ["F7", "VEOG_lower"], "thresholds_uv": {"voltage": 175}}
    layout.overrides.mkdir()
    (layout.overrides / f"{name}.toml").write_text(
        'bad_channels = ["F7", "VEOG_lower"]\nthresholds_uv.voltage = 175'
    )
    ingest(tmp_path / "bids", layout.root)
    build_site(layout, only=f"recordings/{name}.html")
    with browsing(browser, layout.site) as visit:
        page = visit(f"recordings/{name}.html")
        assert "LRP at C3" in page.inner_text("#bins")
        assert "Rejected: voltage" in page.text_content("#excerpts")
        assert override.items() <= tomllib.loads(page.text_content("#override-text")).items()


def test_a_cohorts_bins_are_drawn_as_their_grand_averages(tmp_path, layout):
    (paradigm := tmp_path / "mine.toml").write_text(
        'name = "mine"\nextends = "oddball"\ncomponents.P3.bins = {odd = ["rare"]}'
    )
    for subject, session, p3_uv in (("a", "01", 4), ("a", "02", 8), ("b", "01", 16)):
        write_oddball(tmp_path / "bids", subject, session, p3_uv=p3_uv)
    ingest(tmp_path / "bids", layout.root, paradigm)
    with open_source(layout) as source:
        (row,) = source.rows("paradigm/bins", paradigm="mine")
    wave = sql(layout.root, "from grand_average_sites where condition = 'rare' and site = 'Pz'")
    assert (row["panel"], row["time_ms"]) == ("P3 at Pz", wave["time_ms"].min())
    expected = wave.sort("time_ms")["amplitude_uv"]
    np.testing.assert_allclose(json.loads(row["value[]"]), expected, atol=0.0051)


def test_groups_of_none_one_and_two_draw_and_a_failing_figure_fails_alone(
    browser, own_cohort, tmp_path, monkeypatch
):
    # 007's P3 fails QC, which leaves its group of that paradigm with nobody.
    (tmp_path / "groups.csv").write_text("subject_id,group\n005,pair\n006,pair\n007,lone")
    layout = locate(own_cohort)
    imports.record(layout, {"a": read_facts(tmp_path / "groups.csv").rows}, is_automatic=False)
    publish(layout)
    broken = "select recording_id, case when subject_id = '005' then error('planted') end as a"
    broken += " from recordings where recording_id in ($ids)"
    monkeypatch.setattr(
        "dashboards.source.sql_of", lambda q: broken if q == "recording/others" else sql_of(q)
    )
    struck, site = "recordings/sub-005_ses-01_task-oddball.html", build_site(layout)
    assert (list(site.failures), "planted" in site.warnings[0]) == ([struck], True)
    text = (layout.site / struck).read_text()
    assert (text.count("could not be drawn"), 'id="waveforms"' in text) == (1, True)
    monkeypatch.undo()
    assert build_site(layout).n_drawn == 1
    with browsing(browser, layout.site) as visit:
        for paradigm, group, n in (
            ("oddball", "pair", 2),
            ("oddball", "lone", 1),
            ("core-p3", "lone", 0),
        ):
            where = f"where paradigm = '{paradigm}' and subject_group = '{group}'"
            cohort = sql(own_cohort, f"from cohort_recordings {where}")["cohort_id"][0]
            page = visit(f"paradigms/{paradigm}.html#group={cohort}")
            averages = drawn(page).inner_text("#grand_averages")
            assert (f"n = {n}" if n else "Nothing for this group") in averages
            for tab in page.get_by_role("tab").all()[1:]:
                tab.click()
                drawn(page)


def test_a_chart_that_fails_in_the_browser_fails_alone(browser, demo, tmp_path):
    shutil.copytree(demo / "dashboard/assets", tmp_path / "assets")
    text = (demo / "dashboard/index.html").read_text()
    (tmp_path / "index.html").write_text(text.replace('{"spec":0,', '{"spec":99,', 1))
    with browser.new_page() as page:
        page.goto((tmp_path / "index.html").as_uri())
        page.wait_for_selector("body[data-drawn]", timeout=90_000)
        assert page.locator("#trials_kept .failure, #continuity svg").count() == 2
