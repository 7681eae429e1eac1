"""What a student runs from a terminal, and the reading of notebooks that grading shares."""
