"""Read the sheets and rosters that learning platforms and spreadsheets write."""
