"""Small edits of an answer's source: they find a student's slip, and the gaps in a check."""
