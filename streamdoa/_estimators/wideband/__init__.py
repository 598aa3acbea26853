"""SBL at many frequencies, with shared directions: `fast` on snapshots, and `sbl` on audio."""
