"""DLGP 2.1, with annotation blocks."""
