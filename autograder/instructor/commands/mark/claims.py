"""Which marker has which answer open, shared by every `mark` that is running on a course.

Claims only spare markers from doing the same work. Marks are guarded when they are written.
"""

import sqlite3
import time

from autograder.instructor.store.course import Course

LEASE = 150  # seconds; a page renews its claim at least once a minute, even in the background


class Claims:
    def __init__(self, course: Course, lab: str) -> None:
        self._lab, self._path = lab, course.private / "claims.db"
        try:
            self._connect()
        except sqlite3.DatabaseError:  # Nothing here is worth a wait for the disk, or a repair.
            self._db.close()
            self._path.unlink()
            self._connect()

    def _connect(self) -> None:
        self._db = sqlite3.connect(self._path, timeout=10)
        self._db.execute("PRAGMA synchronous = OFF")
        self._db.execute("CREATE TABLE IF NOT EXISTS claim (marker PRIMARY KEY, answer, until)")

    def close(self) -> None:
        self._db.close()

    def take(self, marker: str, part: str, kind: str) -> bool:
        """Move a marker's claim to these answers, unless another marker has them."""
        statement = """
            REPLACE INTO claim SELECT :marker, :answer, :now + :lease WHERE NOT EXISTS
                (SELECT 1 FROM claim WHERE answer = :answer AND marker != :marker AND until > :now)
        """
        values = {"marker": marker, "answer": f"{self._lab}/{part}/{kind}", "now": time.time()}
        with self._db:
            return self._db.execute(statement, values | {"lease": LEASE}).rowcount > 0

    def renew(self, marker: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM claim WHERE until < ?", [time.time()])
            statement = "UPDATE claim SET until = ? WHERE marker = ?"
            self._db.execute(statement, [time.time() + LEASE, marker])

    def release(self, marker: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM claim WHERE marker = ?", [marker])
