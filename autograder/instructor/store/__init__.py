"""What a course stores, and the version of its format. `migration` raises an older one."""

FORMAT = 2
