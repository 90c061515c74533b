"""How a chart's limit is found from the false-alarm rate that is asked of it."""
