"""What to tell the instructor about each protection that a machine cannot give."""

READING = "Student code can read your files, solutions and secret included (no Landlock)."
WRITING = "Student code can change your files, the gradebook included (no Landlock)."
TRUNCATING = "Student code can empty your files (Landlock before Linux 6.2)."
ATTRIBUTES = "Student code can change your files' permissions and dates (no seccomp)."
NETWORK = "Student code can use the network (no seccomp)."
SIGNALS = "Student code can signal the grader and your other programs (no seccomp)."
DETACHING = "A process that student code detaches can outlive it (no seccomp)."
CEILINGS = "Memory and disk are sampled, so a burst can pass the limits before it is stopped."

PORTABLE = [READING, WRITING, ATTRIBUTES, NETWORK, SIGNALS, DETACHING, CEILINGS]
