"""Adds a regional source to a project. `source.py` calls the steps, in this order:

| Module | Finds |
|---|---|
| `known` | The project's labels, and what else they may be called |
| `sheet` | The header, and which columns hold labels and which figures |
| `axes`, `matching` | Which of those hold regions and industries, and which of ours each label is |
| `choices` | The year, and one label of every other column |
| `sorting` | The labels to read, without totals and other levels |
| `candidates` | Which sheet and figures are meant, by their words and the national figure |
| `measure` | The unit, and what is missing |
| `settings`, `editing` | The lines of the project file |

None of this is trusted. The project's own reader must accept the settings before they are written.
"""
