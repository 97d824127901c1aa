import duckdb
import pytest
from hypothesis import given
from hypothesis import strategies as st

from features.channels import identify, mirror_pairs
from features.labels import event_labels, slug, wanted_labels
from tests.helpers import ROOT


def typed(*labels, declared=None):
    channels = identify(labels, [256] * len(labels), [declared] * len(labels))
    return [(channel.name, channel.kind) for channel in channels]


@pytest.mark.parametrize("text", ["2", "S  2", "Stimulus/S  2", "2.0", "s2", "stimulus/2", " 02 "])
def test_a_code_matches_its_spellings(text):
    assert event_labels(text) & wanted_labels([2])


@pytest.mark.parametrize("text", ["Response/R  2", "R  2", "22", "-2", "2.5", "0.2", "n/a"])
def test_a_code_matches_nothing_else(text):
    assert not event_labels(text) & wanted_labels([2, "25"])


@pytest.mark.parametrize("text", ["NoGo", "no-go", "NO_GO", "No Go", "Stimulus/nogo", "no/go"])
def test_a_label_matches_in_any_case_or_spelling(text):
    assert event_labels(text) == {"nogo"}


@pytest.mark.parametrize(
    ("label", "name", "kind"),
    [
        ("FP1", "Fp1", "scalp"),
        ("EEG Fp1-Ref", "Fp1", "scalp"),
        ("EEG Pz-CPz", "Pz", "scalp"),
        ("T3", "T7", "scalp"),
        ("Cz..", "Cz", "scalp"),
        ("EEG HEOG-M1Ref", "HEOG", "eog"),
        ("IO1", "IO1", "eog"),
        ("EEG EKG1-REF", "EKG1-REF", "ecg"),
        ("DC7", "DC7", "dc"),
        ("LAT1", "LAT1", "emg"),
        ("Status", "Status", "trigger"),
        ("SNORE", "SNORE", "other"),
    ],
)
def test_labels_are_named_and_typed(label, name, kind):
    assert typed(label) == [(name, kind)]


def test_a_label_overrules_a_sidecar_that_calls_everything_eeg():
    assert [kind for _, kind in typed("Cz", "ECG", "DC2", "VEOG", declared="scalp")] == [
        "scalp",
        "ecg",
        "dc",
        "eog",
    ]


def test_a_chain_of_derivations_is_bipolar():
    assert {kind for _, kind in typed("Fp1-F7", "F7-T3", "T3-T5", "Fz-Cz", "Cz-Pz")} == {"bipolar"}


def test_a_numbered_cap_has_no_10_20_sites():
    found = typed(*(f"{bundle}{n}" for bundle in "ABC" for n in range(1, 9)))
    assert ("cap-C3", "scalp") in found
    assert {kind for _, kind in found} == {"scalp"}


def test_neither_of_two_channels_with_one_name_is_the_site():
    assert [kind for _, kind in typed("T3", "T7", "Cz")] == ["other", "other", "scalp"]


def test_pairs_mirror_the_hemispheres():
    assert mirror_pairs(["P9", "P10", "C3", "Cz", "C4", "F7"]) == [("P9", "P10"), ("C3", "C4")]


@given(st.text(st.characters(categories=("Ll", "Lu", "Nd", "P", "S", "Zs"), max_codepoint=0x12F)))
def test_python_and_sql_spell_a_name_alike(name):
    with duckdb.connect() as connection:
        connection.execute((ROOT / "sql/macros/slug.sql").read_text())
        assert connection.execute("select slug(?)", [name]).fetchall() == [(slug(name),)]
