"""Soliman and Frangopol 2014: the time to failure, Table 3 and Figure 15."""

import pytest

import crackplan
from support.updating import measured, side_shell

ROUNDING = 0.05  # of the recomputed figures
# Reading: the printed mean and second inspection, then the recomputed mean and SD.
TABLE_3 = {
    0.5: (26.48, 17.58, 28.5, 15.3),
    1.0: (15.94, 12.06, 16.3, 6.6),
    1.5: (10.19, 9.97, 9.3, 2.5),
}


def agrees(life, mean, sd, rounding=ROUNDING):
    mean_error, sd_error = life.mean_standard_error, life.sd_standard_error
    return abs(life.mean - mean) < rounding + 3 * mean_error and (
        abs(life.sd - sd) < rounding + 3 * sd_error
    )


def test_time_to_failure():
    life = crackplan.update(side_shell(service_life=10), precision=0.003).remaining_life
    assert agrees(life, 22.65, 10.80, rounding=0.005)
    assert agrees(life, 22.7, 10.81)  # as printed, to which the mean stress was fitted


@pytest.mark.parametrize("size", TABLE_3)
def test_remaining_life_after_one_reading(size):
    study = side_shell(measured(6.92, size), service_life=10)
    assert agrees(crackplan.update(study).remaining_life, *TABLE_3[size][2:])


def test_table_3_and_figure_15_in_one_call():
    table = {"time": 6.92, "sizes": list(TABLE_3), "second": {"time": 9.9, "sizes": [1.5, 2, 3]}}
    rows = crackplan.playbook(side_shell(playbook=table)).outcomes[1:-1]
    for row, (printed_mean, printed_date, mean, sd) in zip(rows, TABLE_3.values(), strict=True):
        assert agrees(row.remaining_life, mean, sd)
        # The paper updates three of the five inputs, so its figures are near, but not the same.
        assert row.remaining_life.mean == pytest.approx(printed_mean, rel=0.1)
        assert row.next_inspection.time == pytest.approx(printed_date, rel=0.11)
        lives = [later.remaining_life.mean for later in row.second.outcomes[1:-1]]
        assert lives[0] > lives[1] > lives[2]
