"""Reading a student's notebook, and finding the work in it however it is damaged."""
