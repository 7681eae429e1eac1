"""All that students never receive: the solutions, the bank, grading and the gradebook."""
