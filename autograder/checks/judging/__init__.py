"""The tests and diagnoses behind `judge`. Nothing here runs an answer."""
