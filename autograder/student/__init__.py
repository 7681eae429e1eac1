"""What a student runs from a terminal."""
