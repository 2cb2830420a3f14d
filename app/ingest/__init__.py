"""Other tools' protocols. Each is decoded to the spans and scores of `services.traces`."""
