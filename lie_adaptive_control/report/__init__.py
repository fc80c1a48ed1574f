"""What `identify` found, as a table, as JSON and as a page. Only the page needs matplotlib."""
