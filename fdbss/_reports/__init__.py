"""Tables, charts and pages for people to read."""
