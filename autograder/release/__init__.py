"""Turning the instructor's notebooks into the students', and refusing to when a lab is unsound."""
