"""Write marks out: as a plain CSV, or into the sheet that a platform exported."""
