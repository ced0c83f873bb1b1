"""The charts and shaded tables of a report, drawn as SVG."""
