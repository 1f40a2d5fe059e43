"""From a grid of cells to figures with labels, checked against the table's own totals."""
