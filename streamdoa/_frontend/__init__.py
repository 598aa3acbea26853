"""From blocks to windows of snapshots: the STFT, the sliding window and the sensors' health."""
