"""One offline page for each student."""
