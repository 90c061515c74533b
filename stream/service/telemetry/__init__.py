"""A worker's metrics and health pages. The way in is `health_pages.add_pages`."""
