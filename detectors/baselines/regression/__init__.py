"""Regression of counts and of gaps on the calendar, by maximum likelihood."""
