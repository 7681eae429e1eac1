"""What the probe puts around an answer while it runs."""
