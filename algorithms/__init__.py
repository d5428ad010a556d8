"""The mathematics of quantum circuits, on plain lists of instructions. Nothing here knows IR."""
