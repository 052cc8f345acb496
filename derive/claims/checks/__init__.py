"""The verdict on one claim. Start at `judge`."""
