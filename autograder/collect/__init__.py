"""File a learning platform's download under submitted/, one folder a student."""
