"""Views of synthesis: the live trace, the report and the forecast."""
