import json
import math
import pickle

import pytest

from crackplan.catalog import entries, find
from crackplan.errors import StudyError
from crackplan.model import SNCurve, sn
from support.study_data import example, reference_rows

KEYS = {"sn_curve": "sn.curve", "growth_law": "growth", "pod_curve": "methods.MPI.pod"}


def test_every_entry_can_be_named_in_a_study():
    assert [len(entries(kind)) for kind in KEYS] == [112, 16, 9]
    study = example()
    for entry in entries():
        key = KEYS[entry.kind]
        assert study.replace({key: entry.name}).sources() == ((key, entry, ()),)
        assert json.loads(json.dumps(entry.to_dict()))["source"] == entry.source
        assert pickle.loads(pickle.dumps(entry)) == entry


def test_entries_are_read_only():
    with pytest.raises(TypeError):
        find("JCSS/air").values["C1"]["mean"] = 1


def test_names_are_forgiving_and_misses_get_suggestions():
    assert find("dnv rp c203:2016/AIR/f1").name == "DNV-RP-C203:2016/air/F1"
    with pytest.raises(StudyError, match="did you mean 'Zou2020/MPI'"):
        find("MPI")
    with pytest.raises(StudyError, match="names no growth law"):
        find("Zou2020/MPI", "growth_law")


def test_dnv_constants_against_the_reference_table():
    rows = reference_rows("dnv_c203_2016_sn_curves.csv")
    assert len(rows) == 42
    for row in rows:
        values = find(f"DNV-RP-C203:2016/{row['environment']}/{row['curve']}").values
        for key in ("m1", "log10_a1", "m2", "log10_a2", "knee_cycles", "thickness_exponent"):
            assert values.get(key) == (float(row[key]) if row[key] else None)


def test_bs7910_constants_against_the_reference_table():
    places = {"air": "air", "marine_free": "free_corrosion", "marine_cp_850mV": "seawater_cp"}
    ratios = {"R<0.5": "low_R", "R>=0.5": "high_R"}
    rows = reference_rows("bs7910_paris_two_stage.csv")
    assert len(rows) == 12
    for row in rows:
        name = f"BS7910/{places[row['environment']]}/{ratios[row['stress_ratio']]}/{row['curve']}"
        entry = find(name)
        printed = [float(row[key]) for key in ("A_stageA", "m_stageA", "A_stageB", "m_stageB")]
        assert [entry.values[key] for key in ("C1", "m1", "C2", "m2")] == printed
        assert ("two public sources" in entry.verified) == bool(row["second_source"])


def curve(name):
    return example(changes={"sn.curve": name}).sn.curve


@pytest.mark.parametrize("name", [e.name for e in entries("sn_curve") if "log10_a2" in e.values])
def test_the_two_slopes_meet_at_the_knee(name):
    values = find(name).values
    cycles = math.log10(values["knee_cycles"])
    first, second = ((values[f"log10_a{k}"] - cycles) / values[f"m{k}"] for k in (1, 2))
    assert first == pytest.approx(second, abs=1e-3)  # the T curve is printed to two decimals


@pytest.mark.parametrize(
    ("name", "limit"),
    [("B1", 127.21), ("B2", 111.3), ("C", 96.21), ("C1", 86.20), ("C2", 76.97)],
)
def test_the_2024_curves_pass_through_their_tabulated_fatigue_limits(name, limit):
    for environment in ("air", "seawater_cp"):
        found = sn.stress_for_cycles(curve(f"DNV-RP-C203:2024/{environment}/{name}"), 5e6)
        assert found == pytest.approx(limit, rel=1e-3)


def test_the_2024_edition_keeps_the_lower_classes():
    for entry in entries("sn_curve"):
        if ":2024" in entry.name and entry.name.rpartition("/")[2][0] not in "BC":
            assert entry.values == find(entry.name.replace("2024", "2016")).values


def test_the_t_curve_gives_the_weibull_scale_of_hlaing_2022():
    tubular = SNCurve(standard="DNV-RP-C203:2016", environment="air", name="T")
    assert sn.stress_for_cycles(tubular, 40 * 3.5e7, 0.8) == pytest.approx(6.4839, rel=1e-3)
    assert sn.thickness_factor(tubular, 32) == pytest.approx(2**0.25)


@pytest.mark.parametrize(
    ("name", "constant"),
    [
        *[("A", 250e8), ("B", 120e8), ("B′", 61e8), ("C", 44e8)],
        *[("C prime", 44e8), ("D", 22e8), ("E", 11e8), ("E’", 3.9e8)],
    ],
)
def test_an_aashto_category_lasts_a_over_s_cubed(name, constant):
    ten_ksi = 1e4 * 4.4482216152605 / 25.4**2
    assert 1 / sn.constant_damage(curve(f"AASHTO/{name}"), ten_ksi) == pytest.approx(constant / 1e3)


def test_each_pod_curve_says_where_it_applies():
    below = [entry.name for entry in entries("pod_curve") if "above water" not in entry.description]
    assert below == ["DNV-RP-C210/poor"]
    assert "below water" in find("DNV-RP-C210/poor").description
