"""Text -> syntax tree -> graph -> derivatives -> tape, and the machine that runs a tape."""
