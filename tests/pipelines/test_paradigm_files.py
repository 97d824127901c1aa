import pytest
from hypothesis import given
from hypothesis import strategies as st

from features.errors import ParadigmError
from features.paradigms.protocol import erp_core_differences
from features.paradigms.resolve import builtin_names
from pipelines.paradigm_files import load_paradigm

SAMPLE = """\
name = "mine"
extends = "oddball"
tasks = ["tones"]

[conditions]
deviant = [2, "S 3"]
standard = { codes = ["10..19"], preceded_by = { codes = [1] } }

[cleaning]
reference = ["tp9", "TP10"]
lowpass_hz = 20

[components.P3]
window_ms = [250, 500]
"""


def load(folder, text, encoding="utf-8"):
    (folder / "mine.toml").write_bytes(text.encode(encoding, "replace"))
    return load_paradigm(folder / "mine.toml")


def test_the_built_ins_are_the_documented_ones():
    cores = {f"core-{name}" for name in ("n170", "mmn", "n2pc", "n400", "p3", "flankers")}
    names = {load_paradigm(name).name for name in builtin_names()}
    battery = {"command-following", "language-tracking", "familiar-voice", "local-global"}
    others = {"oddball", "bedside-oddball", "gonogo", "gonogo-wavelet", "rest"}
    assert names == cores | battery | others


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_conditions_replace_and_components_merge(tmp_path, encoding):
    mine = load(tmp_path, SAMPLE.replace("\n", "\r\n"), encoding)
    assert mine.contrast() == ("deviant", "standard")
    assert (mine.components["P3"].sites, mine.components["P3"].window_ms) == (("Pz",), (250, 500))
    assert (mine.cleaning.reference, mine.cleaning.highpass_hz) == (("TP9", "TP10"), 0.1)


def test_a_file_can_extend_a_file_and_remove_a_component(tmp_path):
    (tmp_path / "base.toml").write_text('extends = "bedside-oddball"\ncomponents.N1 = false')
    assert list(load(tmp_path, 'extends = "base.toml"').components) == ["P3", "MMN", "P3a"]


def test_tasks_are_inherited_only_with_the_conditions(tmp_path):
    assert load(tmp_path, 'extends = "core-p3"').tasks == ("P3",)
    assert load(tmp_path, 'extends = "core-p3"\nconditions.a = [1]').tasks == ()


def test_gonogo_with_own_codes_and_spellings_is_still_nogo_minus_go(tmp_path):
    mine = load(tmp_path, 'extends = "gonogo"\nconditions = {Go = 1, No-Go = 2}')
    assert mine.contrast() == ("No-Go", "Go")
    assert (mine.components["P3a"].score, mine.responses.withhold) == ("No-Go", ("No-Go",))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lowpass_hz", "lowpas_hz", 'cleaning.lowpas_hz: no such key. Did you mean "lowpass_hz"'),
        ("window_ms", "windows", 'Did you mean "window_ms"'),
        ('tasks = ["tones"]', "ica = false", r"belongs under \[cleaning\]"),
        ('"oddball"', '"odball"', "Did you mean oddball"),
        ('"oddball"', '"mine.toml"', "extends itself"),
        ("[250, 500]", "[0.25, 0.5]", "not seconds"),
        ("[250, 500]", "[250, 900]", "leaves the epoch"),
        ("[250, 500]", "[500, 250]", "larger than the one before"),
        ("= 20", "= true", "lowpass_hz"),
        ("deviant", "difference", "derived wave"),
        ("deviant", "Standard", "share a column name"),
        ('tasks = ["tones"]', "exclusion.min_trials.rare = 6", "conditions are deviant"),
        ('{ codes = ["10..19"], preceded_by = { codes = [1] } }', "[3]", "both claim code 3"),
        ('"mine"', "\u201cmine\u201d", "straight quotation marks"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, message):
    with pytest.raises(ParadigmError, match=message) as caught:
        load(tmp_path, SAMPLE.replace(old, new))
    assert "mine.toml" in str(caught.value)


def test_only_an_unchanged_core_paradigm_is_the_same_protocol(tmp_path):
    assert erp_core_differences(load(tmp_path, 'extends = "core-p3"'), "P3") == []
    changed = load(
        tmp_path, 'extends = "core-p3"\ncleaning = {reference = "average", highpass_hz = 1}'
    )
    assert erp_core_differences(changed, "P3") == ["reference", "filters"]


VALUES = st.sampled_from(
    ["1", "-5", '"x"', "[]", "[[1]]", "{}", "{a = 1}", "true", "false", "nan", "1e99", "2020-01-01"]
)


@given(st.integers(0, len(SAMPLE)), st.integers(0, 12), st.text(max_size=6) | VALUES)
def test_a_damaged_file_gives_a_paradigm_or_a_clear_error(tmp_path, place, length, junk):
    assert_clear(tmp_path, SAMPLE[:place] + junk + SAMPLE[place + length :])


@given(
    st.sampled_from(
        [
            "conditions",
            "components",
            "components.P3",
            "responses",
            "difference",
            "cleaning.reference",
            "artifacts",
            "tasks",
        ]
    ),
    VALUES,
)
def test_a_value_of_the_wrong_kind_gives_a_paradigm_or_a_clear_error(tmp_path, key, value):
    (tmp_path / "base.toml").write_text(f'extends = "gonogo"\n{key} = {value}')
    assert_clear(tmp_path, 'extends = "base.toml"\nconditions.a = [1]')


def assert_clear(folder, text):
    try:
        assert load(folder, text).components
    except ParadigmError as error:
        assert ".toml" in str(error)  # noqa: PT017 (either outcome is right)
