"""The code that shares a process with students' code. Nothing it reports is trusted."""
