"""Turns files and messages into batches of events, count series and rejects."""
