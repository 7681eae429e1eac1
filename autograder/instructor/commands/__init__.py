"""The commands of `rslab-course`. Each has a `main(args)`, and its options in `options.py`."""
