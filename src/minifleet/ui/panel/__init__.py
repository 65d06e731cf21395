"""The operator's panel: one Qt widget, written against qtpy."""
