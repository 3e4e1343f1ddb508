import json
import pickle

import pytest

from crackplan.catalog import entries, find
from crackplan.errors import StudyError
from support.study_data import example, reference_rows

KEYS = {"sn_curve": "sn.curve", "growth_law": "growth", "pod_curve": "methods.MPI.pod"}


def test_every_entry_can_be_named_in_a_study():
    assert [len(entries(kind)) for kind in KEYS] == [64, 16, 9]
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
