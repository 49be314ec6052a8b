"""HTML, SVG and charts, which know nothing of queries or of the front end."""
