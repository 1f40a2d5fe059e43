"""A small economy with third-party data."""

from projects import small_project

TRADE = "origin,destination,commodity,value"


def economy(folder, regions="NS"):
    """Equal regions. Each sells 80% of its output at home, and shops and travels only there."""
    project = small_project(folder / "small", tuple(regions))
    project.settings["trade"] = {"method": "cross_hauling", "cross_hauling": 0.2, "size_effect": 0}
    return project
