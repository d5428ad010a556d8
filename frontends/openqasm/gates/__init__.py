"""Translate gate calls, with their modifiers, to Quake's gates."""
