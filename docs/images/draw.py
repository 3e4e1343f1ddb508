"""Draws the README's picture, beside this file."""

from pathlib import Path

from matplotlib.figure import Figure

import crackplan

JACKET = "example:jacket"

sheet = Figure(figsize=(10, 4.2), layout="constrained")
left, right = (panel.add_subplot() for panel in sheet.subfigures(1, 2))
crackplan.structure(JACKET, JACKET, findings=JACKET).plot(ax=left, chart="each detail")
crackplan.campaigns(JACKET, JACKET, findings=JACKET).plot(ax=right, chart="costs")
sheet.savefig(Path(__file__).with_name("jacket.png"), dpi=100)
