"""The course's exercises. Each module is named as its lab, and lists them as `EXERCISES`.

Students receive these files. Whatever an exercise asks them to derive is therefore found here by
search, or taken from SciPy, and never written as a formula.
"""
