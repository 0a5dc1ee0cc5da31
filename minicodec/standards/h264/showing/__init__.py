"""A decoded picture laid open for the instruments. No pixel depends on anything here."""
