"""A small economy with sector accounts, whose figures can be worked out by hand."""

from projects import small_project

SECTORS = {
    # item: for firms, government, households and abroad, what is (paid, received)
    "B2A3G": [(0, 72), (0, 12), (0, 36), None],
    "P51C": [(0, 20), (0, 12), (0, 8), None],
    "B1G": [(0, 250), (0, 20), (0, 36), None],
    "D1": [None, None, None, (6, 10)],
    "D4": [(50, 5), (8, 2), (4, 40), (3, 18)],
    "D51": [(10, 0), (0, 50), (40, 0), None],
    "D61": [None, (0, 30), (30, 0), None],
    "D62": [None, (44, 0), (0, 42), (0, 2)],
    "D7": [(1, 0), (5, 0), (2, 4), (0, 4)],
}


def two_regions(folder):
    """N has 3 jobs and 1,000 people, and S has 1 job and 1,000 people. Nobody commutes."""
    project = small_project(folder)
    project.settings["unit"] = "EUR million"
    project.source("regional_indicator", "region,jobs", "N,3", "S,1")
    project.source("population", "region,persons", "N,1000", "S,1000", unit="persons")
    return project


def with_sectors(project, **changes):
    lines = [
        f"{sector},{item},{direction},{value}"
        for item, figures in (SECTORS | changes).items()
        for sector, pair in zip(("S11", "S13", "S14_S15", "S2"), figures, strict=True)
        for direction, value in zip(("PAID", "RECV"), pair or (), strict=False)
    ]
    project.source("sector_accounts", "sector,item,direction,value", *lines, "S13,D74,PAID,: c")
    return project


def household_accounts(project, *lines):
    project.source("household_accounts", "region,item,direction,value", *lines)


def value_added(project, *rows):
    project.source("value_added", "component,industry,value", "pay,X,200", *rows)
    if any(row.startswith("wear") for row in rows):
        project.settings["national"]["fixed_capital"] = "wear"
