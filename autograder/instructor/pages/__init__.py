"""What the feedback pages, the class report and the printed summaries share."""
