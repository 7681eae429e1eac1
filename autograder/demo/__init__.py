"""A synthetic class, taken from a platform's download to uploaded marks."""
