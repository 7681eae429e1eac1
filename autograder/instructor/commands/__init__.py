"""The commands of `rslab-course`. Each has a `main(args)`; their options are in ../options.py."""
