"""The `streamdoa` command. Its modules import NumPy late, which keeps `--help` quick."""
